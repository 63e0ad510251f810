"""Which times to ask for. The methods differ only in how they find where the lines are.

`whole` reads every tick, and one FFT shows the lines. `pairs` is the paper's method: a comb across
the window shows each line at an alias, and the same comb a little later tells which alias.
`blocks` is for a record that can only be read in runs: each run shows every line roughly, and the
phases from run to run sharpen them. `zoom` is for samples that are dear one by one: it finds the
lines in a very short window, and lengthens that no faster than it can predict their phases.

Each hands its seeds to one `Pursuit`, and ends when fresh samples show nothing new. What those
samples do not bear out is dropped (`checking`). Each also says how weak a tone it would have found
(`findings`), and goes on sampling until that is as deep as was ordered.
"""
