// Asks for the state once a second, and places it. Whatever came from a daemon is set as text.

import { drawAmplitude, drawFrequency, drawLevels } from "./charts.js";

const POLL_MS = 1000;
const PATIENCE_MS = 5000;
const STATE_MOODS = { running: "good", retrying: "bad", silent: "bad", stopped: "bad" };
const LIMIT_MOODS = { pass: "good", alarm: "bad" };
const CELL_CLASSES = ["", "", "doubt", "", "doubt", "", "notes"];
const CLEARLY_STRONGER = 2; // times, before the charts leave a tone that nobody chose

const panels = new Map();
let seconds = 600;

async function get(path, query) {
  const url = query ? `${path}?${new URLSearchParams(query)}` : path;
  const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

// What has not changed is left alone, so that a selection or a click survives an update.
function write(element, text, mood) {
  if (element.textContent !== text) element.textContent = text;
  element.dataset.mood = mood ?? "";
}

function fill(parent, items, tag, className, update = (element, text) => write(element, text)) {
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  items.forEach((item, n) => {
    const element = parent.children[n] ?? parent.appendChild(document.createElement(tag));
    element.className = className;
    update(element, item, n);
  });
}

class Panel {
  constructor() {
    this.root = document.querySelector("#panel").content.firstElementChild.cloneNode(true);
    this.frequency = null; // of the tone that the charts follow
    this.isChosen = false;
    this.drawn = null;
  }

  part(selector) {
    return this.root.querySelector(selector);
  }

  show(instrument) {
    this.instrument = instrument;
    const { name, state, latest, driver, endpoint, problems, limits, facts } = instrument;
    this.root.classList.toggle("troubled", problems.length > 0);
    this.root.classList.toggle("stale", !instrument.is_current);
    write(this.part("h2"), name);
    write(this.part(".state"), state.replace("_", " "), STATE_MOODS[state]);
    write(this.part(".where"), [latest ?? "no result yet", driver].filter(Boolean).join(" · "));
    this.part("h2").title = endpoint;
    fill(this.part(".limits"), limits, "span", "pill", (pill, limit) => {
      write(pill, `${limit.name}: ${limit.state}`, instrument.is_current ? LIMIT_MOODS[limit.state] : "");
      pill.title = limit.reason;
    });
    fill(this.part(".problems"), problems, "p", "problem");
    fill(this.part(".warnings"), instrument.warnings, "p", "warning");
    fill(this.part(".further"), instrument.further, "p", "");
    fill(this.part("dl"), facts, "div", "", (pair, fact) => {
      if (!pair.children.length) pair.append(document.createElement("dt"), document.createElement("dd"));
      fact.forEach((text, n) => write(pair.children[n], text));
    });
    this.part(".measured").hidden = !instrument.spectrum;
    if (instrument.spectrum) this.showTones();
  }

  showTones() {
    this.followed = this.toneToFollow();
    this.frequency = this.followed?.frequency_hz ?? this.frequency;
    fill(this.part("tbody"), this.instrument.tones, "tr", "", (row, tone, n) => {
      row.classList.toggle("followed", tone === this.followed);
      row.tabIndex = 0;
      row.title = "Chart this tone";
      row.onclick = () => this.choose(tone);
      row.onkeydown = (event) => event.key === "Enter" && this.choose(tone);
      fill(row, [String(n + 1), ...tone.cells], "td", "", (cell, text, column) => {
        cell.className = CELL_CLASSES[column];
        write(cell, text);
      });
    });
    this.steadyColumns();
  }

  // The digits that are known change with each result. A column may widen for them, but never shrinks.
  steadyColumns() {
    if (getComputedStyle(this.part("table")).display !== "table") return;
    for (const heading of this.root.querySelectorAll("th:not(.notes)")) {
      heading.style.setProperty("--widest", `${Math.floor(heading.getBoundingClientRect().width)}px`);
    }
  }

  toneToFollow() {
    const { tones, spectrum } = this.instrument;
    if (this.frequency === null) return tones[0];
    const distance = (tone) => Math.abs(tone.frequency_hz - this.frequency);
    const reach = Math.max(2 * spectrum.bin_hz, 0.01 * Math.abs(this.frequency - spectrum.centre_hz));
    const [same] = tones.filter((tone) => distance(tone) <= reach).sort((a, b) => distance(a) - distance(b));
    if (this.isChosen) return same;
    return same && tones[0].amplitude < CLEARLY_STRONGER * same.amplitude ? same : tones[0];
  }

  choose(tone) {
    this.isChosen = !(this.isChosen && tone === this.followed);
    this.frequency = tone.frequency_hz;
    this.showTones();
    this.draw().catch(() => {}); // the next poll says if the server is gone
  }

  async draw() {
    const { name, endpoint, version, tones, spectrum } = this.instrument;
    const wanted = [version, this.frequency, this.isChosen, seconds, darkness.matches, innerWidth].join();
    if (!spectrum || wanted === this.drawn || document.hidden) return;
    this.drawn = wanted;
    const { followed } = this;
    const query = { name, endpoint, seconds, frequency: this.frequency ?? 0, ...(this.isChosen && { chosen: 1 }) };
    const trend = await get("trend", query).catch((error) => {
      this.drawn = null;
      throw error;
    });
    if (wanted !== this.drawn) return;
    const [levels, frequency, amplitude] = this.root.querySelectorAll("figcaption");
    const which = followed ? `tone ${tones.indexOf(followed) + 1}` : "a tone that is now missing";
    write(levels, `Peak levels, in dB against ${spectrum.unit === "full scale" ? "" : "1 "}${spectrum.unit}`);
    write(frequency, `Frequency of ${which}${trend.reference && `, counted from ${trend.reference}`}`);
    write(amplitude, `Amplitude of ${which}${spectrum.unit && `, in ${spectrum.unit}`}`);
    drawLevels(this.part(".levels"), tones, followed, spectrum);
    const isEmpty = trend.amplitude.every((value) => value === null);
    frequency.parentElement.hidden = amplitude.parentElement.hidden = isEmpty;
    if (isEmpty) return;
    drawFrequency(this.part(".frequency"), trend);
    drawAmplitude(this.part(".amplitude"), trend);
  }
}

function show({ unheard, instruments }) {
  const main = document.querySelector("main");
  const keys = instruments.map(({ name, endpoint }) => JSON.stringify([name, endpoint]));
  for (const key of panels.keys()) if (!keys.includes(key)) panels.delete(key);
  for (const key of keys) if (!panels.has(key)) panels.set(key, new Panel());
  const roots = keys.map((key) => panels.get(key).root);
  if (roots.length !== main.children.length || roots.some((root, n) => root !== main.children[n])) {
    main.replaceChildren(...roots);
  }
  instruments.forEach((instrument, n) => panels.get(keys[n]).show(instrument));
  const count = unheard.length + instruments.reduce((sum, one) => sum + one.problems.length, 0);
  announce(unheard, count ? `${count} problem${count > 1 ? "s" : ""}` : "");
}

function announce(notices, trouble) {
  fill(document.querySelector("#unheard"), notices, "p", "problem");
  write(document.querySelector("#summary"), trouble || "all is well", trouble ? "bad" : "good");
  document.title = trouble ? `⚠ ${trouble} · sparsescope` : "sparsescope";
}

const drawAll = () => Promise.allSettled([...panels.values()].map((panel) => panel.draw()));

async function poll() {
  const state = await get("state").catch(() => null);
  document.body.classList.toggle("cut-off", !state);
  try {
    if (state) {
      show(state);
      await drawAll();
    } else {
      announce(["the page's server does not answer, so what is shown is old"], "cut off");
      for (const panel of panels.values()) panel.drawn = null;
    }
  } finally {
    setTimeout(poll, POLL_MS);
  }
}

const darkness = matchMedia("(prefers-color-scheme: dark)");
const buttons = document.querySelectorAll("#spans button");
for (const button of buttons) {
  button.onclick = () => {
    seconds = Number(button.dataset.seconds);
    for (const other of buttons) other.setAttribute("aria-pressed", other === button);
    drawAll();
  };
}
poll();
