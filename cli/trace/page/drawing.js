// What all parts of the page draw with. Names only ever become text nodes, never markup.
/* exported BLUE, RED, GREEN, ORANGE, GREY, RULE, byId, cut, nameOf, number, add, addKey, diverging */
"use strict";
const BLUE = "#2166ac", RED = "#b2182b", GREEN = "#2a9d6f", ORANGE = "#d9730d";
const GREY = "#8793a1", RULE = "#e4e8ed";

const byId = id => document.getElementById(id);
const cut = (text, most) => [...text].length > most ? [...text].slice(0, most - 1).join("") + "…" : text;
const nameOf = (node, c) => node.names && c < node.names.length ? String(node.names[c]) : "row " + (c + 1);

function number(value, digits = 6) {
  if (value === null) return "-";
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return size > 0 && (size < 1e-3 || size >= 1e7) ? rounded.toExponential() : String(rounded);
}

function add(parent, tag, attributes = {}, text = "") {
  const inside = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const element = parent.appendChild(document.createElementNS(inside, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

function addKey(section, entries) {
  const key = add(section, "p", {class: "key"});
  for (const [label, colour] of entries) {
    const entry = add(key, "span");
    add(entry, "i").style.background = colour;
    entry.append(label);
    key.append(" ");
  }
}

// The diverging colour scale, as [red, green, blue]: blue at -1, white at 0 and red at 1.
function diverging(value) {
  const full = value < 0 ? [33, 102, 172] : [178, 24, 43];
  return full.map(part => Math.round(255 + (part - 255) * Math.min(Math.abs(value), 1)));
}
