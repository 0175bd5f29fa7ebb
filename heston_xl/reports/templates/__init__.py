"""The template workbooks. Each module here has `build(book)`, and gives the workbook of its own name."""
