note: a note
excluded: to pin this
