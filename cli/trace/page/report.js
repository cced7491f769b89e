// Draws the page from its data: the summary, and all that has iterations from left to right.
/* global BLUE, RED, GREEN, ORANGE, GREY, RULE, byId, cut, nameOf, number, add, addKey, diverging */
/* global drawPatterns */
const data = JSON.parse(document.getElementById("data").textContent);
const stretches = data.stretches.map(
  ([first, last, objective, least, most, stationarity, change, sent, raw, quality = null]) =>
    ({first, last, objective, least, most, stationarity, change, sent, raw, quality}));
const final = stretches[stretches.length - 1], start = stretches[0].first - 1;
const WIDTH = 960, LEFT = 160, RIGHT = 940, AXIS = 24;
const STATES = {a: ["active", GREEN], s: ["silent", "#dfe4ea"], w: ["waiting", "#f0b429"],
                d: ["down", RED], i: ["idle", "#ffffff"]};

const xOf = iteration => LEFT + (RIGHT - LEFT) * (iteration - start) / (final.last - start);
const count = value => value.toLocaleString("en");
const share = (part, whole) => whole > 0 ? (100 * part / whole).toFixed(1) + "%" : "-";

function bytes(value) {
  const unit = Math.min(Math.max(Math.floor(Math.log10(value) / 3), 0), 5);
  return number(value / 1000 ** unit, 3) + " " + ["B", "kB", "MB", "GB", "TB", "PB"][unit];
}

// About `wanted` round values between the two.
function ticks(low, high, wanted, smallest = 0) {
  const rough = Math.max((high - low) / wanted, smallest), unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find(factor => factor * unit >= rough), first = Math.ceil(low / step);
  return Array.from({length: Math.floor(high / step) - first + 1}, (_, i) => (first + i) * step);
}

// A picture with iterations from left to right. describe(i, y) words what is under the pointer.
function addFrame(section, height, label, describe) {
  const svg = add(section, "svg", {viewBox: `0 0 ${WIDTH} ${height + AXIS}`, role: "img", "aria-label": label});
  add(svg, "text", {x: LEFT - 30, y: height + 16, "text-anchor": "end"}, "iteration");
  for (const at of ticks(start + 1, final.last, 8, 1))
    add(svg, "text", {x: xOf(at - 0.5), y: height + 16, "text-anchor": "middle"}, count(at));
  const tip = byId("tip");
  svg.onpointerleave = () => { tip.hidden = true; };
  svg.onpointermove = event => {
    const box = svg.getBoundingClientRect(), zoom = WIDTH / box.width;
    const x = (event.clientX - box.left) * zoom, y = (event.clientY - box.top) * zoom;
    const i = stretches.findIndex(stretch => x <= xOf(stretch.last));
    const words = i >= 0 && x >= LEFT && y < height && describe(i, y);
    tip.hidden = !words;
    if (!words) return;
    tip.textContent = `iteration ${count(stretches[i].last)}\n${words}`;
    tip.style.left = Math.max(Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20), 0) + "px";
    tip.style.top = event.clientY + 14 + "px";
  };
  return svg;
}

// Each of `lines` is [label, colour, field]. `band` names two fields to shade between.
function addChart(section, lines, {log = false, zero = false, format = number, band = []}) {
  const height = 170, usable = value => value !== null && (!log || value > 0);
  const scaled = value => log ? Math.log10(value) : value;
  lines = lines.filter(line => stretches.some(stretch => usable(stretch[line[2]])));
  if (!lines.length) return;
  const values = [...lines.map(line => line[2]), ...band]
    .flatMap(field => stretches.map(stretch => stretch[field])).filter(usable).map(scaled);
  let low = zero ? 0 : Math.min(...values), high = Math.max(...values);
  const margin = Math.max(0.05 * (high - low), 1e-6 * Math.abs(high), log ? 0.6 : 0) || 1;
  [low, high] = [zero ? 0 : low - margin, high + margin];
  const yOf = value => height - (height - 8) * (value - low) / (high - low);
  const points = field => stretches.filter(stretch => usable(stretch[field])).map(stretch =>
    xOf(stretch.last - 0.5).toFixed(1) + "," + yOf(scaled(stretch[field])).toFixed(1));
  addKey(section, lines);
  const svg = addFrame(section, height, lines.map(line => line[0]).join(" and "),
    i => lines.map(([label, , field]) => `${label} ${format(stretches[i][field])}`).join("\n"));
  for (const at of ticks(low, high, 5, log ? 1 : 0)) {
    add(svg, "path", {d: `M${LEFT} ${yOf(at)}H${RIGHT}`, stroke: RULE});
    add(svg, "text", {x: LEFT - 8, y: yOf(at) + 4, "text-anchor": "end"}, format(log ? 10 ** at : at, 9));
  }
  if (band.length)
    add(svg, "polygon", {points: [...points(band[0]), ...points(band[1]).reverse()].join(" "),
                         fill: lines[0][1], opacity: 0.2});
  for (const [, colour, field] of lines)
    add(svg, "path", {d: `M${points(field).join("L")}h0`, fill: "none", stroke: colour, "stroke-width": 2,
                      "stroke-linejoin": "round", "stroke-linecap": "round"});
}

// Each of `rows` has `cells`, a character for each stretch, and may have a `group` and a `label`.
function addGrid(section, label, rows, tallest, colourOf, describe) {
  const pitch = Math.min(Math.max(900 / rows.length, 1), tallest), height = pitch * rows.length;
  const canvas = document.createElement("canvas"), scale = Math.min(1, 8192 / rows.length);
  [canvas.width, canvas.height] = [RIGHT - LEFT, Math.ceil(rows.length * scale)];
  const pen = canvas.getContext("2d");
  const edges = [0, ...stretches.map(stretch => Math.round(xOf(stretch.last) - LEFT))];
  rows.forEach((row, r) => [...row.cells].forEach((cell, i) => {
    pen.fillStyle = colourOf(cell);
    pen.fillRect(edges[i], Math.floor(r * scale), edges[i + 1] - edges[i], 1);
  }));
  const svg = addFrame(section, height, label, (i, y) => describe(rows[Math.max(Math.floor(y / pitch), 0)], i));
  const box = {x: LEFT, y: 0, width: RIGHT - LEFT, height};
  add(svg, "image", {...box, href: canvas.toDataURL(), preserveAspectRatio: "none"});
  add(svg, "rect", {...box, fill: "none", stroke: GREY});
  let free = 0;
  rows.forEach((row, r) => {
    const top = r * pitch, y = top + Math.max(pitch, 12) / 2 + 4, labelled = row.label && pitch >= 9;
    if (row.group !== undefined && top >= free) {
      add(svg, "text", {class: "node", x: 0, y}, cut(row.group, labelled ? 11 : 19));
      add(svg, "path", {d: `M0 ${top}H${RIGHT}`, stroke: GREY, "stroke-width": 0.6});
      free = top + 11;
    }
    if (labelled)
      add(svg, "text", {x: LEFT - 6, y: top + pitch / 2 + 3.5, "text-anchor": "end", "font-size": 10}, cut(row.label, 11));
  });
}

// The faintest level still differs from white, which is kept for exactly zero.
const heat = level => `rgb(${diverging(Math.sign(level) * (0.1 + 0.9 * Math.abs(level) / data.levels))})`;

function drawFilter(section) {
  const rows = data.nodes.flatMap(node => node.channels.map((channel, c) =>
    ({...channel, node, label: nameOf(node, c), group: c === 0 ? node.name : undefined})));
  const levelOf = cell => cell.charCodeAt(0) - data.zero;
  const valueOf = level => data.scale * Math.sign(level) * (level / data.levels) ** 2;
  const steps = data.nodes.some(node => node.signed) ? [-1, -0.5, 0, 0.5, 1] : [0, 0.25, 0.5, 1];
  addKey(section, steps.map(step => [number(valueOf(step * data.levels), 2), heat(step * data.levels)]));
  addGrid(section, "the filter", rows, 13, cell => heat(levelOf(cell)), (row, i) =>
    `${row.node.name || ""} ${row.label}: `.trimStart() +
    `${levelOf(row.cells[i]) ? "about " + number(valueOf(levelOf(row.cells[i])), 2) : 0}\n` +
    `at the end ${number(row.last)}`);
}

function drawActivity(section) {
  addKey(section, [..."aswd"].map(letter => STATES[letter]));
  addGrid(section, "the nodes' states", data.nodes.map(node => ({cells: node.states, group: node.name})), 20,
          cell => STATES[cell][1], (row, i) => `${row.group}: ${STATES[row.cells[i]][0]}`);
}

function drawTraffic(section) {
  addChart(section, [["raw", GREY, "raw"], ["sent", BLUE, "sent"]], {zero: true, format: bytes});
  const table = add(section, "table"), head = add(table, "tr");
  for (const title of ["node", "sent", "raw", "sent/raw", "channels in use at the end"]) add(head, "th", {}, title);
  for (const node of data.nodes) {
    const used = node.channels.flatMap((channel, c) => channel.last ? [nameOf(node, c)] : []);
    const listed = used.length > 8 && used.length === node.channels.length ? `all ${used.length}` : used.join(", ");
    const row = add(table, "tr");
    for (const text of [node.name, bytes(node.sent), bytes(node.raw), share(node.sent, node.raw), listed || "none"])
      add(row, "td", {}, text);
  }
}

function drawSummary(list) {
  const channels = data.nodes.flatMap(node => node.channels);
  const facts = [["iterations", (start > 0 ? count(start + 1) + " to " : "") + count(final.last)],
                 ["objective", number(final.objective)],
                 ["channels in use", `${channels.filter(channel => channel.last).length} of ${channels.length}`]];
  if (data.hasNodes) facts.push(["nodes", data.nodes.length], ["sent/raw", share(final.sent, final.raw)]);
  for (const [label, value] of facts) {
    const pair = add(list, "div");
    add(pair, "dt", {}, label);
    add(pair, "dd", {}, value);
  }
}

function drawQuality(section) {
  const {name, unit, words} = data.quality ?? {name: "quality"};
  if (data.kind) byId("result").textContent = data.kind + (words ? ": the filter " + words : "");
  if (stretches.every(stretch => stretch.quality === null)) section.remove();
  else addChart(section, [[unit ? `${name} (${unit})` : name, GREEN, "quality"]], {});
}

document.title = byId("title").textContent = "dasf report: " + data.title;
drawSummary(byId("summary"));
drawQuality(byId("quality"));
drawPatterns(byId("patterns"), data.nodes, data.values);
addChart(byId("convergence"), [["objective", BLUE, "objective"]], {band: ["least", "most"]});
addChart(byId("convergence"), [["stationarity", ORANGE, "stationarity"],
                               ["relative change of the filter", GREY, "change"]], {log: true});
drawFilter(byId("filter"));
for (const [id, draw] of [["activity", drawActivity], ["traffic", drawTraffic]]) {
  if (data.hasNodes) draw(byId(id));
  else byId(id).querySelector("p").textContent = "This trace does not say.";
}
