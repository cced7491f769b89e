// Where the electrodes of the 10-10 system lie on a spherical head, as unit vectors: x points to the
// right ear, y to the nose and z to the vertex, Cz.
//
// The system goes in steps of 10% of the arc from the nasion to the inion. The ring through Fpz, T7
// and Oz is four steps from Cz, and is taken as the equator. Each row of electrodes, such as F7 to
// F8, lies on the circle through its two points on that ring and its point on the midline, and
// divides it into eight equal arcs. Numbers 9 and 10 are one step below 7 and 8.
/* exported STEP, dot, electrodeOf, flatten, unflatten */
const STEP = Math.PI / 8;
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

// `polar` is the angle from the vertex, and `azimuth` that from the nose towards the right ear.
const onSphere = (polar, azimuth) =>
  [Math.sin(polar) * Math.sin(azimuth), Math.sin(polar) * Math.cos(azimuth), Math.cos(polar)];

// The point a `fraction` of the way from `middle` to `end`, on the circle that is symmetric about the
// midline's plane and passes through both.
function alongRow(middle, end, fraction) {
  const foot = [0, end[1], end[2]], rise = middle.map((part, i) => part - foot[i]);
  const height = Math.hypot(...rise), radius = (end[0] ** 2 + height ** 2) / (2 * height);
  const angle = fraction * Math.atan2(end[0], radius - height), drop = radius * (1 - Math.cos(angle));
  return [radius * Math.sin(angle), ...[1, 2].map(i => middle[i] - drop * rise[i] / height)];
}

// By name, in lower case.
const ELECTRODES = (() => {
  const places = new Map(), tenth = Math.PI / 10;
  const addPair = (row, even, [x, y, z]) => places.set(row + even, [x, y, z]).set(row + (even - 1), [-x, y, z]);
  // The rows from front to back. Over the temporal lobe, three of them go by other letters.
  [["af"], ["f"], ["fc", "ft"], ["c", "t"], ["cp", "tp"], ["p"], ["po"]].forEach(([row, outer = row], i) => {
    const azimuth = (i + 2) * tenth, middle = onSphere((3 - i) * STEP, 0), end = onSphere(4 * STEP, azimuth);
    places.set(row + "z", middle);
    for (const even of [2, 4, 6]) addPair(row, even, alongRow(middle, end, even / 8));
    addPair(outer, 8, end);
    addPair(outer, 10, onSphere(5 * STEP, azimuth));
  });
  for (const [row, steps, ahead] of [["n", 5, true], ["fp", 4, true], ["o", 4, false], ["i", 5, false]]) {
    places.set(row + "z", onSphere(steps * STEP, ahead ? 0 : Math.PI));
    addPair(row, 2, onSphere(steps * STEP, ahead ? tenth : Math.PI - tenth));
  }
  for (const [other, name] of [["t3", "t7"], ["t4", "t8"], ["t5", "p7"], ["t6", "p8"], ["o9", "i1"], ["o10", "i2"]])
    places.set(other, places.get(name));
  return places;
})();

// The place of a channel, or undefined. EDF files pad labels with dots, or write "EEG Fp1-Ref".
const electrodeOf = label => ELECTRODES.get(/^(?:eeg )?([a-z]+\d*)(?:-ref)?[. ]*$/.exec(label.toLowerCase())?.[1]);

// The head from above, by the azimuthal equidistant projection. The nasion and the inion are on the
// unit circle.
function flatten([x, y, z]) {
  const scale = Math.acos(Math.min(z, 1)) / (5 * STEP) / (Math.hypot(x, y) || 1);
  return [x * scale, y * scale];
}

const unflatten = (x, y) => onSphere(Math.hypot(x, y) * 5 * STEP, Math.atan2(x, y));
