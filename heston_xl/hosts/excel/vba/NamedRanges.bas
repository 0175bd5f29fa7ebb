' Hands a workbook's named ranges to a button, and writes what it answers.
Option Explicit
Option Private Module

Private Const ROWS_BELOW As Long = 5 ' enough to pass a blank row, a subtitle and a header
Private Const FIRST_WRITE As Long = 2 ' The reply is laid out in heston_xl/hosts/excel/values.py.

Public Function OnNamedRanges(ByVal action As String) As String
    Dim areas As New Collection, arguments As Variant, reply As Variant, chosen As Variant
    Dim from1904 As Boolean, calculation As Long
    arguments = RangeArguments(areas)
    If Left$(action, 5) = "load_" Then
        chosen = Application.GetOpenFilename()
        If VarType(chosen) <> vbString Then Exit Function
        AddArgument arguments, "file", chosen
    End If
    from1904 = CountsFrom1904(ActiveWorkbook)
    reply = Press(action, arguments, from1904)
    Do While reply(1, 1) <> ""
        Application.StatusBar = reply(1, 1) & ". Esc stops it."
        reply = Press("wait", Array(reply(1, 0)), from1904)
    Loop
    CheckReply reply, areas
    calculation = Application.Calculation
    Application.Calculation = xlCalculationManual ' One recalculation, and none of half a model
    On Error GoTo Restore
    WriteReply reply, areas
    OnNamedRanges = reply(0, 0)
Restore:
    If Err.Number <> 0 Then OnNamedRanges = "The results were not all written: " & Err.Description
    Application.Calculation = calculation
End Function

' Each name, and then its cells. The ranges themselves are added to `areas`.
Private Function RangeArguments(ByVal areas As Collection) As Variant
    Dim arguments As Variant, entry As Object, key As String
    arguments = Array()
    For Each entry In ActiveWorkbook.Names
        key = LCase$(Mid$(entry.Name, InStrRev(entry.Name, "!") + 1))
        If Left$(key, 3) = "hx_" Then
            If InScope(entry, key) Then
                areas.Add AreaOf(entry), key
                If Left$(key, 7) = "hx_out_" Then
                    AddArgument arguments, key, ""
                Else
                    AddArgument arguments, key, ValuesOf(areas(key), FilledHeight(areas(key), 0))
                End If
                If key = "hx_quotes" Or key = "hx_smile_tbl" Then AddRowsBelow arguments, key, areas(key)
            End If
        End If
    Next entry
    RangeArguments = arguments
End Function

Private Sub AddArgument(ByRef arguments As Variant, ByVal key As String, ByVal content As Variant)
    ReDim Preserve arguments(0 To UBound(arguments) + 2)
    arguments(UBound(arguments) - 1) = key
    arguments(UBound(arguments)) = content
End Sub

Private Sub CheckReply(ByRef reply As Variant, ByVal areas As Collection)
    Dim i As Long, inTables As Boolean
    For i = FIRST_WRITE To UBound(reply, 1)
        If reply(i, 1) = 0 Then
            inTables = True
            CheckReplaceable areas(CStr(reply(i, 0))), reply(i, 0), reply(i, 2), reply(i, 3)
        ElseIf Not inTables Then
            CheckWritable areas(CStr(reply(i, 0))).Cells(reply(i, 1), reply(i, 2)), reply(i, 0)
        End If
    Next i
End Sub

Private Sub WriteReply(ByRef reply As Variant, ByVal areas As Collection)
    Dim i As Long
    i = FIRST_WRITE
    Do While i <= UBound(reply, 1)
        If reply(i, 1) = 0 Then
            i = AfterTable(reply, i, areas(CStr(reply(i, 0))))
        Else
            areas(CStr(reply(i, 0))).Cells(reply(i, 1), reply(i, 2)).Value2 = AsTyped(reply(i, 3))
            i = i + 1
        End If
    Loop
End Sub

' Writes the table that begins at a row of the reply in one go, and returns the row after it.
Private Function AfterTable(ByRef reply As Variant, ByVal first As Long, ByVal area As Range) As Long
    Dim i As Long, height As Long, breadth As Long, values() As Variant
    height = reply(first, 2)
    breadth = reply(first, 3)
    area.ClearContents
    i = first + 1
    If height > 0 Then
        ReDim values(1 To height, 1 To breadth)
        Do While i <= UBound(reply, 1)
            If reply(i, 1) = 0 Then Exit Do
            values(reply(i, 1), reply(i, 2)) = AsTyped(reply(i, 3))
            i = i + 1
        Loop
        area.Resize(height, breadth).Value2 = values
        If area.Cells(1, breadth).WrapText Then area.Resize(height).EntireRow.AutoFit
    End If
    AfterTable = i
End Function

' Locked and HasFormula are Null for a range in which only some cells are so.
Private Sub CheckReplaceable(ByVal area As Range, ByVal key As String, ByVal height As Long, ByVal breadth As Long)
    If height > area.Rows.Count Or breadth > area.Columns.Count Then
        Err.Raise 1000, , key & " has " & area.Rows.Count & " x " & area.Columns.Count & " cells, but needs " & height & " x " & breadth & ", so no cell was changed."
    End If
    If area.Worksheet.ProtectContents Then
        If IsNull(area.Locked) Or area.Locked Then RefuseLocked key, area
    End If
    If MayHaveFormula(area) Then Err.Raise 1000, , key & " holds a formula, so no cell was changed."
End Sub

Private Sub RefuseLocked(ByVal key As String, ByVal area As Object)
    Err.Raise 1000, , key & " is locked on the protected sheet " & area.Worksheet.Name & ", so no cell was changed. Unprotect the sheet first."
End Sub

' They show whether the quotes go on past their range.
Private Sub AddRowsBelow(ByRef arguments As Variant, ByVal key As String, ByVal area As Range)
    Dim height As Long
    height = area.Worksheet.Rows.Count - (area.Row + area.Rows.Count - 1)
    If height > ROWS_BELOW Then height = ROWS_BELOW
    If height = 0 Then Exit Sub
    AddArgument arguments, key & " below", ValuesOf(area.Resize(height).Offset(area.Rows.Count, 0), height)
End Sub

Private Sub CheckWritable(ByVal cell As Object, ByVal key As String)
    If cell.Locked And cell.Worksheet.ProtectContents Then
        RefuseLocked key, cell
    ElseIf FormulaOf(cell).HasFormula Then
        Err.Raise 1000, , key & " holds a formula, so no cell was changed."
    End If
End Sub

' Excel reads text that is written to a cell as if it were typed, and might make it a date or a formula.
Private Function AsTyped(ByVal item As Variant) As Variant
    AsTyped = item
    If VarType(item) <> vbString Then Exit Function
    If item = "" Then AsTyped = Empty Else AsTyped = "'" & item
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
