"""Readers for flight logs, both our own and those of other tools.

`reader.read_log` is the entry point. It reads a log in these steps:

1. `formats` recognises the file and has it parsed into tables (`table`) by `delimited`, `mocap`, `printed`, `arrays`
   or `sd_card`. `padding` removes what a crashed logger leaves, and `reshaping` turns other layouts into one row per
   sample.
2. `finding` lists the columns that may hold an attitude, with `candidates`, and `choosing` picks one set of them.
3. `clock` finds their time column and its unit, with `stamps`.
4. `attitude` converts them to quaternions, with `rotations`. Where the names leave it open, `angle_unit` and
   `scalar_order` infer the convention from the data.
5. `selecting` keeps the rows of one drone (`drones`) in which it was tracked (`tracking`), in time order.
6. `up_axis` rotates the attitudes so that z is up.

Where the evidence leaves several readings, a step raises `table.UndecidedError`, which names the option (`options`)
that settles it.
"""
