"""Reading spreadsheets as people and web forms write them (docs/sheets.md).

A sheet becomes one side of a market in five steps:

1. `opening` turns a file or a data frame into a `Table` of text cells. `picking` chooses among a
   workbook's sheets. `tabs`, `two_sided_forms`, `turning` and `sign_ups` rearrange a table, which
   still gives each cell's address in the file.
2. `header` finds the header and starts a `Reading`, the record of what each row and column is for.
3. `layouts` decides whether the sheet holds choices, a matrix or a long table, and gives each
   column its role.
4. `choice_lists` or `rated_lists` turns the reading into a `Side`: the preference lists.
5. `checks` looks at those lists for signs of a wrong reading.

`arguments` checks what the caller gave. `assembly` joins the sides and the `place_list` into a
market, and `rules` adds the rules. Apart from all this, `pairs` reads matchings and other pairs.

Each decision has evidence, or calls `Reading.ask` (`market/questions.py`). Evidence is structure:
known names, a pool of values (`pools`), a series of headings, or ranks that count up. The words in
`headings` back that up, or make one answer the likelier. Each answer has options that state it,
and a decision that the options state is never asked again. So a sheet that is misread in silence
needs a question, and not another word.

A list's *owner* is the agent whose preferences it states, and its entries are *partners*. In the
left sheet the owners are applicants and the partners are places. In the right sheet it is the other
way round, but roles and messages say "place" for a partner in both. A *line* is a row's number in
the file, from 1. A *column* is a position in a row, from 0.
"""
