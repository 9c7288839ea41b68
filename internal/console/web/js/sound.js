// Rings until someone takes each incident, and more slowly while the site is lost, when silence would mislead.
import { SEVERITIES } from "./format.js";
import { emit, following, live, on } from "./live.js";
import { saved } from "./storage.js";
import { unowned } from "./watch.js";

const UNOWNED = { notes: [660, 880, 660, 880], everyMs: 5000 };
const LOST = { notes: [392, 294], everyMs: 20_000 };
const NOTE_SECONDS = 0.22;

/** @type {AudioContext | undefined} */
let audio;
let lastRung = -Infinity;

export const soundIsOn = () => saved.get("sound", false);

/** A browser plays nothing until its page has been clicked. */
export const soundIsBlocked = () => soundIsOn() && audio?.state === "suspended";

export function soundIsDue() {
  const least = SEVERITIES.indexOf(saved.get("ring", "Unknown"));
  const rings = (/** @type {Model.Incident} */ { status, severity }) =>
    (status === "Actual" || status === "Exercise") && SEVERITIES.indexOf(severity) <= least;
  return soundIsOn() && unowned.items.some(rings);
}

/** @param {number[]} notes in hertz */
function play(notes) {
  if (!audio) return;
  lastRung = performance.now();
  for (const [i, frequency] of notes.entries()) {
    const start = audio.currentTime + i * NOTE_SECONDS;
    const tone = new OscillatorNode(audio, { frequency, type: "triangle" });
    const volume = new GainNode(audio, { gain: 0 });
    volume.gain.setTargetAtTime(0.4, start, 0.01);
    volume.gain.setTargetAtTime(0, start + NOTE_SECONDS / 2, 0.06);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + 2 * NOTE_SECONDS);
  }
}

function wake() {
  if (!soundIsOn()) return;
  audio ??= Object.assign(new AudioContext(), { onstatechange: () => emit("status") });
  if (audio.state === "suspended") audio.resume();
}

function ringIfDue() {
  const chime = live.lost ? LOST : soundIsDue() && UNOWNED;
  if (!chime || !soundIsOn() || !following() || audio?.state !== "running") return;
  if (performance.now() - lastRung >= chime.everyMs) play(chime.notes);
}

export function toggleSound() {
  saved.set("sound", !soundIsOn());
  wake();
  if (soundIsOn()) play(UNOWNED.notes.slice(0, 2)); // so that the volume can be judged
  emit("status");
}

export function startSound() {
  wake();
  for (const cause of ["click", "keydown", "storage"]) addEventListener(cause, wake);
  on("status", ringIfDue); // a hidden tab's timers are slowed, but its network is not
  // One that still has its owner would not ring otherwise.
  on("reopened", () => soundIsOn() && audio?.state === "running" && play(UNOWNED.notes));
  setInterval(ringIfDue, 1000);
}
