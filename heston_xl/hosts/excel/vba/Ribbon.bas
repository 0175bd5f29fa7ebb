' The buttons. heston_xl/hosts/buttons.py decides, and NamedRanges.bas reads and writes the cells.
Option Explicit
Option Private Module

' Every button's callback, under a name that no other add-in has. A template's name follows a dot in the tag.
Public Sub HestonXLButton(ByVal control As IRibbonControl)
    Dim message As String
    On Error GoTo Failed
    TryAgain
    SwapCancelKey xlDisabled ' Esc would open the debugger, with calculation left switched off.
    ShowWorking True
    message = Performed(Split(control.Tag & ".", ".")(0), Split(control.Tag & ".", ".")(1))
Finish:
    ShowWorking False
    If message <> "" Then MsgBox message, vbInformation, "Heston"
    Exit Sub
Failed:
    message = Err.Description
    Resume Finish
End Sub

Private Sub ShowWorking(ByVal working As Boolean)
    On Error Resume Next ' Protected View may refuse these.
    Application.Cursor = IIf(working, xlWait, xlDefault)
    Application.StatusBar = IIf(working, "Heston is working...", False)
    Application.DisplayAlerts = Not working ' Else a long fit brings up "waiting for another application".
End Sub

Public Function Performed(ByVal action As String, ByVal choice As String) As String
    If action = "templates" Then
        FromTemplate choice
    ElseIf action = "self_test" Then
        Performed = SelfTestVerdict()
    ElseIf action = "help" Then
        Performed = Press(action, Array(), False)(0, 0)
    ElseIf action = "doctor" Then
        Performed = Doctor()
    ElseIf ActiveWorkbook Is Nothing Then
        Performed = "Open a workbook first, and enable editing."
    ElseIf action = "repair" Then
        Performed = Repaired(ActiveWorkbook)
    ElseIf TypeName(ActiveSheet) <> "Worksheet" Then
        Performed = "Select a worksheet first."
    ElseIf action = "explain" Then
        Performed = Explanation(ActiveCell, CountsFrom1904(ActiveWorkbook))
    Else
        Performed = OnNamedRanges(action)
    End If
End Function

Public Function FromTemplate(ByVal choice As String) As Object
    Set FromTemplate = Workbooks.Add(Press("template", Array(choice, ThisWorkbook.FullName), False)(1, 0))
End Function

' It has a window of its own, since it must work when the server does not.
Private Function Doctor() As String
    On Error Resume Next
    Shell DoctorCommand(), vbNormalFocus
    If Err.Number <> 0 Then Doctor = "Python could not be started: " & Err.Description & ". Double-click Doctor.cmd in " & ProgramFolder() & ", or run the installer again."
End Function

' The cells whose formula fills this one: an array block, the start of a spill, or itself.
Public Function FormulaOf(ByVal cell As Object) As Object
    Dim spilt As Boolean
    On Error Resume Next ' Before 2021, Excel has no HasSpill.
    spilt = cell.HasSpill
    On Error GoTo 0
    If spilt Then
        Set FormulaOf = cell.SpillParent
    ElseIf cell.HasArray Then
        Set FormulaOf = cell.CurrentArray
    Else
        Set FormulaOf = cell
    End If
End Function

Private Function Explanation(ByVal cell As Object, ByVal from1904 As Boolean) As String
    Dim showedError As Boolean
    If ShowsError(cell, xlErrNull) And StopReason <> "" Then ' Calculating it again would start the long call.
        Explanation = StopReason & vbLf & vbLf & "To calculate the cell after all, enter it again, or press Ctrl+Alt+F9."
        Exit Function
    End If
    showedError = IsError(cell.Value2)
    LostCall = ""
    Press "mark", Array(), from1904
    FormulaOf(cell).Calculate
    If LostCall <> "" Then
        Explanation = LostCall
    ElseIf showedError And Not IsError(cell.Value2) Then
        Explanation = "The error went when the cell was calculated again. Press Ctrl+Alt+F9 for the other cells."
    Else
        Explanation = Press("explain", Array(showedError), from1904)(0, 0)
    End If
End Function
