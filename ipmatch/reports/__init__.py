"""Results and inputs described for people: on a terminal, as HTML pages or as a workbook.

`explanations` gives the reasons why an agent got nothing better. It draws on `obstacles` and
`blocking`, and all three look up their facts in a `matching_view`. So do `places`, for cut-offs and
waiting lists, and `problems`, for changes made by hand. `summary`, `rule_words` and `changes` put
the rest of a result into words. `report_data` gathers all that for `workbook`, and for `page` and
`notices`, which fill in `templates/`.
"""
