"""The fitter: which lines the samples hold, and what each one does.

One model. A line is a carrier exp((2πif − 1/τ)t + πi·drift·t²) times an envelope, which is the
paper's polynomial and mostly a constant. Harmonics in a window of few cycles share their
fundamental's carrier. What no polynomial can follow gets a spline. A real signal's baseline is a
polynomial at 0 Hz, and never merges with a line. (`line`, `tracks`)

One solver. Coefficients are linear least squares, and the carriers move by Gauss-Newton steps on
what the coefficients leave: variable projection. (`fit`)

One rule. A richer description must lower the misfit, in units of the noise at that frequency, by
more than a price for each parameter. A new frequency also pays the log of the cells searched,
which sets the false-alarm rate. The noise is measured in the richer description's residual, and
its own uncertainty is allowed for, as in an F-test. So a skirt of phase noise or a slope of 1/f
noise raises the price of whatever lies on it, and needs no rule of its own. (`noise`, `evidence`)

Descriptions are tried from the simplest up: steady, harmonic, decaying or sweeping, several modes
(started by a matrix pencil), and a free envelope. (`describing`, `rivals`, `families`, `starts`)
`Pursuit` adds lines where a search proposes them, and settles each neighbourhood in its own
baseband. A crowd of new ones is first fitted roughly, one at a time. (`pursuit`, `seeds`,
`examined`, `widening`, `basebands`, `relaxing`) Wild samples are set aside, and the bias that
clipping leaves is taken off. (`glitches`, `clipping`)
"""
