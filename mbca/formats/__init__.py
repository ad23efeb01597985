"""Readers and writers of files. Nothing here touches the database or the network.

A file is loaded as a `Source`, opened as a `Sheet` or an XML `Node`, and read as one of the market's tables.

    recognition    the way in: tells what a file holds, and hands it to its reader
    layouts        the tables that are known by their headings, and what each leaves unsaid
    source         a file's bytes, within size limits, as text or JSON
    read_context   what every reader is told (the zones, the user's hints), and where it leaves its notes
    files          writes a file so that nobody sees half of it
    xml            parses XML safely, and reads its fields
    tabular/       cells, times and columns, and CSV and xlsx in and out; knows no particular table
    own/           mbca's own tables, case and result folders, and the settings file
    series/        prices, NTCs and demand as their publishers give them
    jao/           flow-based domains and the other data sets of JAO's Publication Tool
    cim/           the IEC 62325 documents that are exchanged with providers and TSOs
"""
