// Draws the final patterns: as scalp maps where the channels have 10-10 names, and else as bars.
/* global BLUE, RED, GREY, RULE, cut, nameOf, number, add, diverging */
/* global STEP, dot, electrodeOf, flatten, unflatten */
/* exported drawPatterns */
const MAP_PIXELS = 100, HEAD_RADIUS = 96;

// The kernel of a spherical spline of order 3 (Perrin et al., 1989), by the cosine of the angle
// between two points. It is a sum of Legendre polynomials, and is read from a table.
const splineKernel = (() => {
  const size = 2000, table = Array.from({length: size + 2}, (_, i) => {
    const x = Math.min(2 * i / size - 1, 1);
    let sum = 0;
    for (let n = 1, before = 1, legendre = x; n <= 40; n++) {
      sum += (2 * n + 1) / (n * (n + 1)) ** 3 * legendre;
      [before, legendre] = [legendre, ((2 * n + 1) * x * legendre - n * before) / (n + 1)];
    }
    return sum;
  });
  return cosine => {
    const at = Math.max((cosine + 1) * size / 2, 0), i = Math.floor(at);
    return table[i] + (at - i) * (table[i + 1] - table[i]);
  };
})();

// Solves a system given as rows [...coefficients, right-hand side], by Gauss-Jordan elimination.
function solveLinear(rows) {
  for (let i = 0; i < rows.length; i++) {
    for (let k = i + 1; k < rows.length; k++)
      if (Math.abs(rows[k][i]) > Math.abs(rows[i][i])) [rows[i], rows[k]] = [rows[k], rows[i]];
    const pivot = rows[i].map(entry => entry / rows[i][i]);
    rows = rows.map((row, k) => k === i ? pivot : row.map((entry, j) => entry - row[i] * pivot[j]));
  }
  return rows.map(row => row[rows.length]);
}

// A smooth function on the sphere that has these values at these places.
function sphericalSpline(places, values) {
  const weights = solveLinear([
    ...places.map((a, i) => [...places.map((b, j) => splineKernel(dot(a, b)) + (i === j) * 1e-7), 1, values[i]]),
    [...places.map(() => 1), 0, 0]]);
  return at => places.reduce((sum, place, i) => sum + weights[i] * splineKernel(dot(at, place)), weights[places.length]);
}

// The map as a square picture. It fades out from two to three steps away from the nearest
// electrode, where a spline would only guess.
function paintScalp(places, values) {
  const canvas = document.createElement("canvas"), spline = sphericalSpline(places, values);
  canvas.width = canvas.height = MAP_PIXELS;
  const pen = canvas.getContext("2d"), picture = pen.createImageData(MAP_PIXELS, MAP_PIXELS);
  const centreOf = pixel => (2 * pixel + 1) / MAP_PIXELS - 1;
  for (let i = 0; i < MAP_PIXELS ** 2; i++) {
    const at = unflatten(centreOf(i % MAP_PIXELS), -centreOf(Math.floor(i / MAP_PIXELS)));
    const steps = Math.acos(Math.min(Math.max(...places.map(place => dot(at, place))), 1)) / STEP;
    picture.data.set([...diverging(spline(at)), 255 * (3 - steps)], 4 * i);
  }
  pen.putImageData(picture, 0, 0);
  return canvas.toDataURL();
}

const largestOf = (channels, q) => channels.reduce((most, {pattern}) => Math.max(most, Math.abs(pattern[q])), 0);
const describeChannel = (channel, q) => `${channel.node} ${channel.label}: ${number(channel.pattern[q], 3)}`;

function addColourBar(svg, top, largest) {
  for (let i = 0; i < 40; i++)
    add(svg, "rect", {x: 3 * i - 60, y: top, width: 3.5, height: 8, fill: `rgb(${diverging((i - 19.5) / 19.5)})`});
  for (const side of [-1, 0, 1])
    add(svg, "text", {x: 60 * side, y: top + 22, "text-anchor": "middle"}, number(side * largest, 2));
}

function addScalpMap(parent, channels, q, title) {
  const r = HEAD_RADIUS, largest = largestOf(channels, q), line = {fill: "none", stroke: "#1c2430", "stroke-width": 1.5};
  const svg = add(parent, "svg", {viewBox: "-120 -132 240 268", role: "img", "aria-label": "scalp map of " + title});
  add(svg, "text", {class: "node", y: -118, "text-anchor": "middle"}, title);
  add(add(svg, "clipPath", {id: "head" + q}), "circle", {r});
  add(svg, "image", {x: -r, y: -r, width: 2 * r, height: 2 * r, "clip-path": `url(#head${q})`,
                     href: paintScalp(channels.map(({place}) => place), channels.map(({pattern}) => pattern[q] / (largest || 1)))});
  add(svg, "circle", {r, ...line});
  add(svg, "path", {d: `M-11 ${1 - r}L0 ${-r - 13}L11 ${1 - r}` +  // the nose, and then the ears
                       `M${1 - r} -15a10 15 0 0 0 0 30M${r - 1} -15a10 15 0 0 1 0 30`, ...line});
  for (const channel of channels) {
    const [x, y] = flatten(channel.place);
    const mark = add(svg, "circle", {class: "electrode", cx: r * x, cy: -r * y, r: channel.used ? 2.2 : 1.7,
                                     fill: channel.used ? "#1c2430" : "#fff", stroke: "#1c2430", "stroke-width": 0.6});
    add(mark, "title", {}, describeChannel(channel, q));
  }
  addColourBar(svg, r + 12, largest);
}

// A bar for each channel, from left to right. Where names would overlap, only some are written.
function addBars(parent, channels, q, title) {
  const left = 160, half = 45, middle = half + 10, largest = largestOf(channels, q);
  const pitch = Math.min(780 / channels.length, 40), every = Math.ceil(11 / pitch);
  const svg = add(parent, "svg", {class: "bars", viewBox: `0 0 960 ${middle + half + 66}`, role: "img", "aria-label": "pattern of " + title});
  add(svg, "text", {class: "node", y: middle + 4}, title);
  for (const side of [-1, 0, 1]) {
    add(svg, "path", {d: `M${left} ${middle - side * half}h${pitch * channels.length}`, stroke: side ? RULE : GREY});
    add(svg, "text", {x: left - 8, y: middle - side * half + 4, "text-anchor": "end"}, number(side * largest, 2));
  }
  channels.forEach((channel, c) => {
    const height = half * channel.pattern[q] / (largest || 1), x = left + pitch * c;
    const bar = add(svg, "rect", {x: x + 0.1 * pitch, y: middle - Math.max(height, 0), width: 0.8 * pitch,
                                  height: Math.abs(height), fill: height < 0 ? BLUE : RED});
    add(bar, "title", {}, describeChannel(channel, q));
    if (c % every === 0)
      add(svg, "text", {transform: `translate(${x + pitch / 2 + 3.5} ${middle + half + 6}) rotate(-90)`,
                        "text-anchor": "end", "font-size": 10}, cut(channel.label, 10));
  });
}

// A few names such as F1 or C3 turn up by chance in any numbered array, so maps are drawn only if
// most channels have a place. Of channels with the same place, the first is on the map.
function drawPatterns(section, nodes, values) {
  const channels = nodes.flatMap(node => (node.patterns ?? []).map((pattern, c) =>
    ({node: node.name, label: nameOf(node, c), pattern, place: electrodeOf(nameOf(node, c)), used: node.channels[c].last !== 0})))
    .filter(({pattern}) => !pattern.includes(null));
  if (!channels.length) return section.remove();
  const placed = channels.filter(({place}) => place);
  const distinct = placed.filter((channel, i) => placed.findIndex(({place}) => place === channel.place) === i);
  const mapped = distinct.length >= 4 && 2 * placed.length > channels.length ? distinct : [];
  const others = channels.filter(channel => !mapped.includes(channel));
  const titles = channels[0].pattern.map((_, q) => `out${q + 1}` + (values ? ` (${number(values[q], 4)})` : ""));
  if (values) add(section, "p", {}, "In brackets is each output's variance, ratio or correlation.");
  if (mapped.some(({used}) => !used)) add(section, "p", {}, "The filter uses the black electrodes, and not the white ones.");
  if (mapped.length) {
    const maps = add(section, "div", {class: "maps"});
    titles.forEach((title, q) => addScalpMap(maps, mapped, q, title));
  }
  if (others.length) titles.forEach((title, q) => addBars(section, others, q, title));
}
