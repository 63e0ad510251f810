// The charts. Plotly reads markup in its labels, so it is given no text that came from a daemon.

const CONFIG = { displayModeBar: false, responsive: true };
const ROOM_ABOVE_DB = 8; // for a tone's number
const ROOM_BELOW_DB = 8;
const MOST_NUMBERED = 9; // tones, or their numbers run together
const LOGARITHMIC_SPREAD = 100; // of the tones' frequencies, beyond which the lowest would crowd
const FEW_POINTS = 60; // that are worth a marker each
const PIXELS_PER_TICK = 90; // so that the labels of a horizontal axis never touch
const PREFIXES = ["n", "µ", "m", "", "k", "M", "G", "T"];
const TIME_FORMATS = [
  { dtickrange: [null, 999], value: "%H:%M:%S.%L" },
  { dtickrange: [999, 59_999], value: "%H:%M:%S" },
  { dtickrange: [59_999, 4 * 3600e3], value: "%H:%M" },
  { dtickrange: [4 * 3600e3, 86_399e3], value: "%a %H:%M" },
  { dtickrange: [86_399e3, null], value: "%-d %b" },
];

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();
const decibels = (amplitude) => 20 * Math.log10(amplitude);
const ticksOn = (chart) => Math.max(Math.floor(chart.clientWidth / PIXELS_PER_TICK), 2);
const shade = (name, opacity, edges) => ({
  type: "rect", layer: "below", line: { width: 0 }, fillcolor: colour(name), opacity, ...edges,
});

// The factor and the unit in which to show these frequencies: [1e6, " MHz"].
function hertzFor(frequencies) {
  const largest = Math.max(0, ...frequencies.map(Math.abs)) || 1;
  const step = Math.min(Math.max(Math.floor(Math.log10(largest) / 3), -3), 4);
  return [1000 ** step, ` ${PREFIXES[step + 3]}Hz`];
}

const hertzIn = (value, factor, unit) => `${Number((value / factor).toPrecision(10))}${unit}`;

// The band, with the factor by which its frequencies are divided.
function frequencyAxis(band, frequencies, mostTicks) {
  const [lowest, highest] = [Math.min(...frequencies), Math.max(...frequencies)];
  if (lowest > 0 && highest > LOGARITHMIC_SPREAD * lowest) {
    const range = [Math.floor(Math.log10(lowest) - 0.1), Math.log10(band?.[1] ?? 2 * highest)];
    const decades = Array.from({ length: Math.floor(range[1]) - range[0] + 1 }, (_, n) => 10 ** (range[0] + n));
    const tickvals = decades.filter((_, n) => n % Math.ceil(decades.length / mostTicks) === 0);
    const ticktext = tickvals.map((value) => hertzIn(value, ...hertzFor([value])));
    return [1, { type: "log", range, tickvals, ticktext }];
  }
  const [factor, ticksuffix] = hertzFor(band ?? frequencies);
  return [factor, { type: "linear", range: band?.map((edge) => edge / factor), autorange: !band, ticksuffix, nticks: mostTicks }];
}

function layout(xaxis, yaxis) {
  const axis = { gridcolor: colour("--line"), zeroline: false, fixedrange: true, tickangle: 0, ticklabelstandoff: 5 };
  return {
    margin: { l: 72, r: 30, t: 10, b: 28 },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    font: { family: getComputedStyle(document.body).fontFamily, color: colour("--dim"), size: 12 },
    showlegend: false,
    xaxis: { ...axis, ...xaxis },
    yaxis: { ...axis, automargin: "left", ...yaxis },
  };
}

export function drawLevels(chart, tones, followed, spectrum) {
  const shown = tones.filter((tone) => tone.amplitude > 0);
  const levels = shown.map((tone) => decibels(tone.amplitude));
  const floor = spectrum.floor > 0 ? decibels(spectrum.floor) : null;
  const known = floor === null ? levels : [...levels, floor];
  const bottom = 20 * Math.floor(((known.length ? Math.min(...known) : 0) - ROOM_BELOW_DB) / 20);
  const top = 10 * Math.ceil(((known.length ? Math.max(...known) : 0) + ROOM_ABOVE_DB) / 10);
  const [factor, xaxis] = frequencyAxis(spectrum.band_hz, shown.map((tone) => tone.frequency_hz), ticksOn(chart));
  const stem = (tone, n) => ({
    x: [tone.frequency_hz / factor, tone.frequency_hz / factor],
    y: [bottom, levels[n]],
    mode: "lines+markers+text",
    text: ["", n < MOST_NUMBERED || tone === followed ? String(tones.indexOf(tone) + 1) : ""],
    textposition: "top center",
    marker: { size: [0, 7], opacity: 1, line: { width: 0 } },
    line: { color: colour(tone === followed ? "--trace" : "--other"), width: 2 },
    cliponaxis: false,
    hovertemplate: `${hertzIn(tone.frequency_hz, ...hertzFor([tone.frequency_hz]))}, ${levels[n].toFixed(1)} dB<extra></extra>`,
  });
  const frame = layout(xaxis, { range: [bottom, top], ticksuffix: " dB" });
  if (floor !== null) {
    const across = { xref: "paper", x0: 0, x1: 1, y1: floor };
    const color = colour("--doubt");
    frame.shapes = [
      shade("--other", 0.14, { ...across, y0: bottom }),
      { ...across, type: "line", y0: floor, layer: "below", line: { color, width: 1.5, dash: "dash" } },
    ];
    frame.annotations = [
      { xref: "paper", x: 1, y: floor, xanchor: "right", yanchor: "bottom", text: "floor", showarrow: false, font: { color } },
    ];
  }
  Plotly.react(chart, shown.map(stem), frame, CONFIG);
  // The table beside it sets its height.
  if (Math.abs(chart.querySelector("svg").clientHeight - chart.clientHeight) > 1) Plotly.Plots.resize(chart);
}

export function drawFrequency(chart, trend) {
  const [factor, suffix] = hertzFor(trend.frequency_hz);
  const scaled = (values) => values.map((value) => value && value / factor);
  drawTrend(chart, trend, scaled(trend.frequency_hz), scaled(trend.frequency_sigma_hz), suffix);
}

export function drawAmplitude(chart, trend) {
  drawTrend(chart, trend, trend.amplitude, trend.amplitude_sigma, "");
}

function drawTrend(chart, trend, values, sigmas, ticksuffix) {
  const moment = (second) => new Date(1000 * second);
  const x = trend.time.map(moment);
  const frame = layout(
    {
      type: "date",
      tickformatstops: TIME_FORMATS,
      nticks: ticksOn(chart),
      ...(x.length > 1 && { range: [x[0], x.at(-1)] }),
    },
    { exponentformat: "SI", ticksuffix },
  );
  frame.shapes = trend.alarms.map(([from, to]) =>
    shade("--bad", 0.16, { x0: moment(from), x1: moment(to), yref: "paper", y0: 0, y1: 1 }),
  );
  const isAlone = (n) => (values[n - 1] ?? null) === null && (values[n + 1] ?? null) === null;
  // A marker costs the browser far more than a point of a line does.
  const marked = [...values.keys()].filter((n) => values.length < FEW_POINTS || isAlone(n));
  const dots = {
    x: marked.map((n) => x[n]),
    y: marked.map((n) => values[n]),
    mode: "markers",
    marker: { size: 4, color: colour("--trace") },
    cliponaxis: false,
    hoverinfo: "skip",
  };
  const trace = {
    x,
    y: values,
    mode: "lines",
    line: { color: colour("--trace"), width: 1.5 },
    hovertemplate: `%{x|%-d %b %H:%M:%S}, %{y:.7~g}${ticksuffix}<extra></extra>`,
  };
  Plotly.react(chart, [band(x, values, sigmas), dots, trace], frame, CONFIG);
}

// One standard deviation either side: a closed outline for each unbroken run of values.
function band(times, values, sigmas) {
  const [x, y] = [[], []];
  let run = [];
  for (const [n, value] of [...values, null].entries()) {
    if (value !== null) {
      run.push(n);
    } else if (run.length) {
      const back = [...run].reverse();
      x.push(...[...run, ...back].map((k) => times[k]), null);
      y.push(...run.map((k) => values[k] + sigmas[k]), ...back.map((k) => values[k] - sigmas[k]), null);
      run = [];
    }
  }
  return { x, y, mode: "lines", line: { width: 0 }, fill: "toself", fillcolor: colour("--band"), hoverinfo: "skip" };
}
