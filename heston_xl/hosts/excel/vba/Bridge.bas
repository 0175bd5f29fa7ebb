' Carries values to udf_registry.py and back. Python never gets an object of Excel's.
Option Explicit
Option Private Module

Private Const ERROR_MARK As String = "#HX!"
Private Const PAUSE_SECONDS As Long = 30
Private Const LONG_RANGE As Long = 10000
Private Const MOST_CELLS As Long = 10000000

Public LostCall As String ' Why the last call that never reached Python did not
Private server As Object
Private startFailure As String
Private nextTry As Date

Public Function CellCall(ByVal udf As String, ByVal arguments As Variant) As Variant
    Dim i As Long, values As Variant
    On Error GoTo Failed
    If TypeName(Application.Caller) = "Range" Then CheckDates Application.Caller.Worksheet.Parent
    values = Array()
    If UBound(arguments) >= 0 Then ReDim values(0 To UBound(arguments))
    For i = 0 To UBound(arguments)
        If IsObject(arguments(i)) Then values(i) = ValuesOf(arguments(i)) Else values(i) = arguments(i)
    Next i
    CellCall = WithErrors(Ask(udf, values))
    Exit Function
Failed:
    LostCall = Err.Description
    If udf = "hxErrors" Then CellCall = Left$(LostCall, 255) Else CellCall = CVErr(xlErrValue)
End Function

Public Sub CheckDates(ByVal book As Object)
    If book.Date1904 Then Err.Raise 1000, , "This workbook counts dates from 1904, which heston-xl does not. Change that in File > Options > Advanced, and check its dates."
End Sub

Public Function ValuesOf(ByVal area As Range) As Variant
    Dim height As Long
    If area.Areas.Count > 1 Then Err.Raise 1000, , "An argument is made of several ranges, but must be one."
    If area.Rows.Count > LONG_RANGE Then ' Whole columns end where the sheet does.
        height = area.Worksheet.UsedRange.Row + area.Worksheet.UsedRange.Rows.Count - area.Row
        If height < 1 Then height = 1
        If height < area.Rows.Count Then Set area = area.Resize(height)
    End If
    If CDbl(area.Rows.Count) * area.Columns.Count > MOST_CELLS Then Err.Raise 1000, , "An argument covers more than 10 million cells. Select only the table."
    ValuesOf = area.Value2
End Function

' The second try is for a Python that has died since the last call, or that stumbled on its first start.
Public Function Ask(ByVal udf As String, ByVal arguments As Variant) As Variant
    Dim attempt As Long, reason As String
    If Now < nextTry Then Err.Raise 1000, , startFailure
    For attempt = 1 To 2
        On Error Resume Next
        If server Is Nothing Then Set server = StartServer()
        If Err.Number = 0 Then Ask = server.CallUDF("udf_registry", (udf), (arguments)) ' by value
        If Err.Number = 0 Then Exit Function
        reason = Err.Description
        On Error GoTo 0
        If attempt = 2 And Not server Is Nothing Then
            Set server = Nothing
            Err.Raise 1000, , "Python stopped during a calculation: " & reason
        End If
        Set server = Nothing
    Next attempt
    startFailure = "Python could not be started: " & LoggedFailure(reason) & ". Press Doctor, or run the installer again."
    nextTry = DateAdd("s", PAUSE_SECONDS, Now)
    Err.Raise 1000, , startFailure
End Function

Public Sub TryAgain()
    nextTry = 0
End Sub

' The DLL does not say why Python ended, but the last line of Python's log does.
Private Function LoggedFailure(ByVal otherwise As String) As String
    Dim handle As Integer, entry As String
    LoggedFailure = otherwise
    On Error GoTo NoLog
    handle = FreeFile
    Open LogFile() For Input Access Read Shared As #handle
    Do Until EOF(handle)
        Line Input #handle, entry
    Loop
    Close #handle
    If Left$(entry, 8) = "Failed: " Then LoggedFailure = Mid$(entry, 9)
NoLog:
End Function

' xlwings returns one cell as a scalar, one row with one dimension, and anything else with two.
Private Function WithErrors(ByVal result As Variant) As Variant
    Dim r As Long, c As Long
    If Not IsArray(result) Then
        result = CellValue(result)
    ElseIf IsTable(result) Then
        For r = LBound(result, 1) To UBound(result, 1)
            For c = LBound(result, 2) To UBound(result, 2)
                result(r, c) = CellValue(result(r, c))
            Next c
        Next r
    Else
        For c = LBound(result) To UBound(result)
            result(c) = CellValue(result(c))
        Next c
    End If
    WithErrors = result
End Function

Private Function IsTable(ByRef result As Variant) As Boolean
    On Error Resume Next
    IsTable = UBound(result, 2) >= LBound(result, 2)
End Function

Private Function CellValue(ByVal item As Variant) As Variant
    If VarType(item) <> vbString Then
        CellValue = item
    ElseIf Left$(item, Len(ERROR_MARK)) = ERROR_MARK Then
        CellValue = CVErr(CLng(Mid$(item, Len(ERROR_MARK) + 1, 4)))
    ElseIf Len(item) > 255 Then ' Longer text can spoil a whole array.
        CellValue = Left$(item, 252) & "..."
    Else
        CellValue = item
    End If
End Function
