"""Turns results into tables, charts and text.

    measures.py, labels.py       what is shown of a result, and what its parts are called
    measure_groups.py            which measures share a table
    table.py, result_tables.py   the one model of a table, and the tables of every kind of result
    text_layout.py, markup.py    a table as plain text, and as LaTeX, Markdown or CSV
    chart.py, drawing.py         the one model of a chart, drawn for the screen or for print
    terminal.py, plot.py         what a benchmark, a sweep or the suite prints, and the picture that it saves
    report_charts.py, method.py  the charts and paragraphs of `hetnet report`, which document.py joins
    episode.py                   one policy's episode on one network, which animation.py and replay/ show

All but the last read a result through its summary, which is the dictionary that `to_dict` returns.
"""
