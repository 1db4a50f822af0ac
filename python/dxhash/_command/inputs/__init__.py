"""Reads the command's input, as people save it. Of the rest of the command it uses only `output` and `progress`.

any file   text, lines, tables, header_words, weights
keys       keys, columns, key_warnings
nodes      states, node_lists, node_tables
plans      plan_items, item_lists, sizes, size_warnings, layouts
"""
