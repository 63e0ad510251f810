"""Units, samples, and the one place where times go out and values come back.

Inside the algorithm the window is [0, 1), and a frequency is in cells: cycles per window.
`UnitFrame` holds a problem in those units.

Samples are held in two ways. `Points` have any times, and `Ticks` has every tick and keeps no
times at all. Both can be shifted to a frequency and averaged over short stretches. That baseband
has a few hundred points, yet holds all that the samples say about the lines near that frequency,
so the fitter's work hardly grows with the record.
"""
