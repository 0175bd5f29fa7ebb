' The buttons. heston_xl/hosts/buttons.py decides; this reads and writes the cells.
Option Explicit
Option Private Module

Public Sub OnCalibrate(ByVal control As IRibbonControl)
    Perform "calibrate", "Calibrating..."
End Sub

Public Sub OnRestore(ByVal control As IRibbonControl)
    Perform "restore", "Restoring..."
End Sub

Public Sub OnTemplates(ByVal control As IRibbonControl)
    Perform "template", "Making the workbook...", control.Tag
End Sub

Public Sub OnExplain(ByVal control As IRibbonControl)
    Perform "explain", "Calculating the cell again..."
End Sub

Public Sub OnRepair(ByVal control As IRibbonControl)
    Perform "repair", "Repairing formulas..."
End Sub

Public Sub OnHelp(ByVal control As IRibbonControl)
    Perform "help", "Opening the help..."
End Sub

' It has a window of its own, since it must work when the server does not.
Public Sub OnDoctor(ByVal control As IRibbonControl)
    On Error GoTo Failed
    Shell DoctorCommand(), vbNormalFocus
    Exit Sub
Failed:
    MsgBox "Python could not be started: " & Err.Description & ". Run the installer again.", vbExclamation, "Heston"
End Sub

Private Sub Perform(ByVal action As String, ByVal progress As String, Optional ByVal choice As String)
    Dim message As String
    On Error GoTo Failed
    TryAgain
    Application.StatusBar = progress
    Application.Cursor = xlWait
    If action = "template" Then
        Workbooks.Add Press(action, Array(choice, ThisWorkbook.FullName))(1, 0)
    ElseIf action = "help" Then
        message = Press(action, Array())(0, 0)
    ElseIf ActiveWorkbook Is Nothing Then
        message = "Open a workbook first, and enable editing."
    ElseIf action = "explain" Then
        message = Explanation(ActiveCell)
    ElseIf action = "repair" Then
        message = Repaired(ActiveWorkbook)
    Else
        message = OnNamedRanges(action)
    End If
Finish:
    Application.Cursor = xlDefault
    Application.StatusBar = False
    If message <> "" Then MsgBox message, vbInformation, "Heston"
    Exit Sub
Failed:
    message = Err.Description
    Resume Finish
End Sub

' The reply is laid out in heston_xl/hosts/excel/values.py.
Private Function Press(ByVal action As String, ByVal arguments As Variant) As Variant
    Dim reply As Variant
    reply = Ask("button", Array(action, arguments))
    If reply(0, 1) Then Err.Raise 1000, , reply(0, 0)
    Press = reply
End Function

Private Function OnNamedRanges(ByVal action As String) As String
    Dim areas As New Collection, arguments As Variant, reply As Variant, entry As Object, key As String
    Dim i As Long, target As Range, calculation As Long
    CheckDates ActiveWorkbook
    arguments = Array()
    For Each entry In ActiveWorkbook.Names
        key = LCase$(Mid$(entry.Name, InStrRev(entry.Name, "!") + 1))
        If Left$(key, 3) = "hx_" Then
            If InScope(entry, key) Then
                areas.Add AreaOf(entry), key
                ReDim Preserve arguments(0 To UBound(arguments) + 2)
                arguments(UBound(arguments) - 1) = key
                arguments(UBound(arguments)) = ValuesOf(areas(key))
            End If
        End If
    Next entry
    reply = Press(action, arguments)
    For i = 2 To UBound(reply, 1)
        Set target = areas(CStr(reply(i, 0))).Cells(reply(i, 1), reply(i, 2))
        If target.HasFormula Or (target.Locked And target.Worksheet.ProtectContents) Then
            Err.Raise 1000, , reply(i, 0) & " is read-only or holds a formula, so no cell was changed."
        End If
    Next i
    calculation = Application.Calculation
    Application.Calculation = xlCalculationManual ' One recalculation, and none of half a model
    On Error GoTo Restore
    For i = 2 To UBound(reply, 1)
        areas(CStr(reply(i, 0))).Cells(reply(i, 1), reply(i, 2)).Value2 = reply(i, 3)
    Next i
    OnNamedRanges = reply(0, 0)
Restore:
    If Err.Number <> 0 Then OnNamedRanges = "The parameters were not all written: " & Err.Description
    Application.Calculation = calculation
End Function

' The active sheet's own names come before the workbook's.
Private Function InScope(ByVal entry As Object, ByVal key As String) As Boolean
    Dim own As Object
    For Each own In ActiveSheet.Names
        If LCase$(own.Name) Like "*!" & key Then
            InScope = own.Name = entry.Name
            Exit Function
        End If
    Next own
    InScope = InStr(entry.Name, "!") = 0
End Function

Private Function AreaOf(ByVal entry As Object) As Range
    On Error GoTo Failed
    Set AreaOf = entry.RefersToRange
    Exit Function
Failed:
    Err.Raise 1000, , "The name " & entry.Name & " refers to no cells. Define it again."
End Function

Private Function Explanation(ByVal cell As Object) As String
    Dim source As Object, showedError As Boolean
    showedError = IsError(cell.Value2)
    Set source = cell
    If cell.HasArray Then Set source = cell.CurrentArray
    On Error Resume Next ' Before 2021, nothing spills.
    Set source = cell.SpillParent
    On Error GoTo 0
    If source Is Nothing Then Set source = cell
    LostCall = ""
    Press "mark", Array()
    source.Calculate
    If LostCall <> "" Then
        Explanation = LostCall
    ElseIf showedError And Not IsError(cell.Value2) Then
        Explanation = "The error went when the cell was calculated again. Press Ctrl+Alt+F9 for the other cells."
    Else
        Explanation = Press("explain", Array(showedError))(0, 0)
    End If
End Function

' Excel stores the add-in's folder in a workbook, and does not look in any other.
Public Sub Relink(ByVal book As Object)
    Dim links As Variant, link As Variant
    On Error Resume Next ' A protected workbook refuses; Repair formulas then says what is left.
    links = book.LinkSources(xlExcelLinks)
    If Not IsArray(links) Then Exit Sub
    For Each link In links
        If LCase$("\" & link) Like "*[\/]" & LCase$(ThisWorkbook.Name) And LCase$(link) <> LCase$(ThisWorkbook.FullName) Then
            book.ChangeLink link, ThisWorkbook.FullName, xlLinkTypeExcelLinks
        End If
    Next link
End Sub

' Formula by formula, so that FINCAD's other functions stay with FINCAD.
Private Function Repaired(ByVal book As Object) As String
    Dim page As Object, cell As Object, formulas As Object, done As Long, refused As Long, calculation As Long
    Relink book
    Press "mark", Array() ' Fails here, if Python does.
    calculation = Application.Calculation
    Application.Calculation = xlCalculationManual
    For Each page In book.Worksheets
        Set formulas = Nothing
        On Error Resume Next
        Set formulas = page.UsedRange.SpecialCells(xlCellTypeFormulas)
        If Not formulas Is Nothing Then
            For Each cell In formulas.Cells
                Err.Clear
                If MayBeOurs(cell.Formula) Then done = done + Reentered(cell)
                If Err.Number <> 0 Then refused = refused + 1
            Next cell
        End If
        On Error GoTo 0
    Next page
    Application.Calculation = calculation
    Repaired = "Formulas repaired: " & done & "."
    If refused > 0 Then Repaired = Repaired & " Cells to be typed again, being protected or long array formulas: " & refused & "."
End Function

Private Function Reentered(ByVal cell As Object) As Long
    Dim newText As String, spills As Boolean
    On Error Resume Next
    newText = cell.Formula2
    spills = Err.Number = 0
    On Error GoTo 0
    If Not spills Then newText = cell.Formula
    newText = Press("respell", Array(newText))(1, 0)
    If newText = "" Then Exit Function
    If cell.HasArray Then
        If cell.Address <> cell.CurrentArray.Cells(1, 1).Address Then Exit Function
        cell.CurrentArray.FormulaArray = newText
    ElseIf spills Then
        cell.Formula2 = newText
    Else
        cell.Formula = newText
    End If
    Reentered = 1
End Function
