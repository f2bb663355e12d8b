"""The one table reader. Text files, sheets and pasted lines become a `Grid` of classified cells;
`layout` finds the table in it, and `columns` reads that as numbers, dates and text."""
