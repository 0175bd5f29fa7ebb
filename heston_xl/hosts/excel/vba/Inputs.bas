' Reads a call's ranges: their values, and the date system that those are in.
Option Explicit
Option Private Module

Private Const LONG_RANGE As Long = 1000 ' rows or columns; a longer range is cut short after its last filled cell
Private Const FEWEST_KEPT As Long = 64
Private Const MOST_CELLS As Long = 10000000

Public Function CountsFrom1904(ByVal book As Object) As Boolean
    CountsFrom1904 = book.Date1904
End Function

' A macro has no calling cell, so there the ranges decide.
Public Function CallCountsFrom1904(ByRef arguments As Variant) As Boolean
    Dim i As Long, known As Boolean, from1904 As Boolean, own As Boolean
    known = TypeName(Application.Caller) = "Range"
    If known Then from1904 = CountsFrom1904(Application.Caller.Worksheet.Parent)
    For i = 0 To UBound(arguments)
        If IsObject(arguments(i)) Then
            own = CountsFrom1904(arguments(i).Worksheet.Parent)
            If known And own <> from1904 Then Err.Raise 1000, , "The formula mixes a workbook that counts dates from 1904 with one that counts from 1900. Keep its inputs in one workbook."
            from1904 = own
            known = True
        End If
    Next i
    CallCountsFrom1904 = from1904
End Function

' Long ranges are all cut to one height, since a function may pair their rows.
Public Function ArgumentValues(ByRef arguments As Variant) As Variant
    Dim i As Long, height As Long, values As Variant
    values = Array()
    If UBound(arguments) >= 0 Then ReDim values(0 To UBound(arguments))
    For i = 0 To UBound(arguments)
        If IsObject(arguments(i)) Then
            height = FilledHeight(arguments(i), height)
        ElseIf IsArray(arguments(i)) Then
            If UBound(arguments(i)) > height Then height = UBound(arguments(i))
        End If
    Next i
    For i = 0 To UBound(arguments)
        If IsObject(arguments(i)) Then values(i) = ValuesOf(arguments(i), height) Else values(i) = arguments(i)
    Next i
    ArgumentValues = values
End Function

' At least `height`, and enough rows for every filled cell of a long range.
' UsedRange would count formats too, and End(xlUp) would skip hidden rows.
Public Function FilledHeight(ByVal area As Range, ByVal height As Long) As Long
    If area.Areas.Count > 1 Then Err.Raise 1000, , "An argument is made of several ranges, but must be one."
    If height < FEWEST_KEPT Then height = FEWEST_KEPT
    Do While area.Rows.Count > LONG_RANGE And height < area.Rows.Count
        If IsBlank(area.Resize(area.Rows.Count - height).Offset(height, 0)) Then Exit Do
        height = 2 * height
    Loop
    FilledHeight = height
End Function

Public Function ValuesOf(ByVal area As Range, ByVal height As Long) As Variant
    Dim values As Variant, breadth As Long
    If area.Rows.Count > LONG_RANGE And height < area.Rows.Count Then Set area = area.Resize(height)
    breadth = FEWEST_KEPT
    Do While area.Columns.Count > LONG_RANGE And breadth < area.Columns.Count
        If IsBlank(area.Resize(, area.Columns.Count - breadth).Offset(0, breadth)) Then Set area = area.Resize(, breadth)
        breadth = 2 * breadth
    Loop
    If CDbl(area.Rows.Count) * area.Columns.Count > MOST_CELLS Then Err.Raise 1000, , "An argument covers more than 10 million cells. Select only the table."
    values = area.Value2
    If AwaitsCalculation(area, values) Then Err.Raise 1000, , "An input has not been calculated yet. Press F9."
    ValuesOf = values
End Function

Private Function IsBlank(ByVal area As Range) As Boolean
    IsBlank = Application.WorksheetFunction.CountA(area) = 0
End Function

' Excel may call a function before its inputs are calculated. They then read as blank, which a formula never is,
' and the call is repeated afterwards. Python would do the work twice, or log an error that no cell shows.
Private Function AwaitsCalculation(ByVal area As Range, ByRef values As Variant) As Boolean
    Dim r As Long, c As Long
    If Not MayHaveFormula(area) Then Exit Function
    If Not IsArray(values) Then
        AwaitsCalculation = IsEmpty(values)
        Exit Function
    End If
    For c = 1 To UBound(values, 2)
        If MayHaveFormula(area.Columns(c)) Then ' Asking each blank of a typed column would be slow.
            For r = 1 To UBound(values, 1)
                If IsEmpty(values(r, c)) Then AwaitsCalculation = area.Cells(r, c).HasFormula
                If AwaitsCalculation Then Exit Function
            Next r
        End If
    Next c
End Function

' HasFormula is Null for a range in which only some cells have one.
Public Function MayHaveFormula(ByVal area As Range) As Boolean
    Dim answer As Variant
    answer = area.HasFormula
    If IsNull(answer) Then MayHaveFormula = True Else MayHaveFormula = answer
End Function

Public Function ShowsError(ByVal cell As Object, ByVal kind As Long) As Boolean
    If IsError(cell.Value2) Then ShowsError = CLng(cell.Value2) = kind
End Function
