"""The rules of a conference: its forms, rounds, collisions and agreements.

Start at `conference.Conference`, which folds the ledger's entries, in order, into the conference's
state. The fold does no radio arithmetic and reads no clock: levels and dates reach it in entries.
Around it, `forms` dates and signs forms, `calculation` drives the radio calculation, and
`coordination` finds who must be asked under Article 4.
"""
