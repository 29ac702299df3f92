# JSON may gain keys. This takes out those that the release did not have.
s/"rows_checked": [0-9]+, "rows_without_constraints": \{[^}]*\}, //
s/"more_possible": [a-z]+, "tie_decided": [a-z]+, //
s/, "relations": \[[^]{]*\], "severity": "error"//g
s/"missing_parents": \[(\{[^}]*\}(, )?)*\], //
s/, "columns": \[[^]]*\], "origin": "[^"]*", "file": "[^"]*", "line": [0-9]+//g
s/, "relation": "[a-z]*", "columns": \[[^]]*\], "severity": "error"//
s/"arbitrary_choices": [0-9]+, "lost_with_parent": [0-9]+, //
s/"overruled": \[\], //
