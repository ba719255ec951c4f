// The view that the page opens on: the two corrections from the side, and where they differ.
const {points, cycles, truth, helios, matching, chains = [], notes} = shot.comparison;
// A syndrome cycle is at least so many pixels wide. A longer experiment scrolls.
const LEAST_PITCH = 24;
const [ours, theirs] = [new Set(helios), new Set(matching?.correction)];
const logical = chains.filter(chain => chain.flips.length);
const decisive = logical.flatMap(chain => chain.edges), differing = chains.flatMap(chain => chain.edges);
const sites = points.flatMap((point, v) => point ? [v] : []);
const roundOf = v => Math.floor(points[v][0]);
const endsOf = edges => edges.flatMap(index => [shot.edges[index].u, shot.edges[index].v]).filter(v => v >= 0);
const fired = shot.defects.filter(v => points[v]);
const levels = axis => new Set(sites.map(v => points[v][axis])).size;
const [columns, rows] = [levels(1), levels(2)];

// An edge to the boundary leaves by the top or the bottom, whichever is nearer.
const side = edge => points[edge.u][2] < 0.5 ? -1 : 1;
const walls = new Set(shot.edges.filter(edge => edge.v < 0 && points[edge.u]).map(side));
// How far the boundary lies beyond the outermost detectors, as a share of the code's width.
const margin = 0.75 / Math.max(rows - 1, 1);
const across = value => (value + margin) / (1 + 2 * margin);

function write(parent, tag, text, className = "") {
  return Object.assign(parent.appendChild(document.createElement(tag)), {textContent: text, className});
}

// Draws some edges and defects. `project` turns a time and a place into pixels.
function drawEdges(svg, project, edges, defects) {
  const ends = index => {
    const edge = shot.edges[index], [time, along, level] = points[edge.u];
    return [points[edge.u], points[edge.v] ?? [time, along, level + side(edge) * margin]].map(project);
  };
  const line = (index, attributes, tooltip) =>
    add(svg, "path", {d: `M${ends(index).join("L")}`, ...attributes}, tooltip);
  for (const index of decisive) if (edges.includes(index)) line(index, {class: "logical"});
  for (const index of edges) {
    const {u, v, weight} = shot.edges[index];
    const owner = ours.has(index) ? theirs.has(index) ? "shared" : "ours" : "theirs";
    const isHarmless = owner !== "shared" && decisive.length && !decisive.includes(index);
    line(index, {class: isHarmless ? `${owner} harmless` : owner},
         `D${u} to ${v < 0 ? "the boundary" : `D${v}`}, weight ${weight}`);
  }
  for (const v of defects) {
    const [cx, cy] = project(points[v]);
    add(svg, "circle", {cx, cy, r: 4, class: "fired"}, `D${v}, in round ${roundOf(v)}`);
  }
  for (const index of edges.filter(index => shot.edges[index].observable)) {
    const [[x, y], [toX, toY]] = ends(index);
    add(svg, "path", {d: `M${(x + toX) / 2} ${(y + toY) / 2 - 5}l5 5l-5 5l-5 -5z`, class: "crossing"});
  }
}

// Draws the boundaries from one x to another, and a dot for each place that has a detector.
function drawCode(svg, project, left, right) {
  for (const wall of walls) {
    const y = project([0, 0, wall < 0 ? -margin : 1 + margin])[1];
    add(svg, "path", {d: `M${left} ${y}H${right}`, class: "boundary"});
  }
  const places = new Map(sites.map(v => project(points[v])).map(place => [String(place), place]));
  for (const [cx, cy] of places.values()) add(svg, "circle", {cx, cy, r: 1.4, class: "site"});
}

function touched(edges) {
  const ends = new Set(endsOf(edges));
  return fired.filter(v => ends.has(v));
}

const strips = [];
function addStrip(id, name, text, edges, defects) {
  const section = Object.assign(write($("strips"), "section", ""), {id}), heading = write(section, "h2", "");
  write(heading, "b", name);
  heading.append(` ${text} `);
  strips.push({svg: add(section, "svg", {role: "img", "aria-label": name}), edges, defects});
  return heading;
}

function addDecoder(id, name, observables, edges, isUnexplained) {
  const guess = isUnexplained ? "finds no correction that explains this shot, and guesses" : "predicts";
  const heading = addStrip(id, name, `${guess} that ${named(observables)} flipped.`, edges, fired);
  if (!truth) return;
  const verdict = String(observables) === String(truth) ? "right" : "wrong";
  write(heading, "span", verdict, verdict);
}

function describe(chain) {
  const rounds = endsOf(chain.edges).map(roundOf);
  const [first, last] = [Math.min(...rounds), Math.max(...rounds)];
  const when = first === last ? `round ${first}` : `rounds ${first} to ${last}`;
  return `A chain of ${chain.edges.length} edges in ${when} flips ${named(chain.flips)}.`;
}

function difference() {
  if (!chains.length) return "There is none: the two corrections are the same.";
  if (!logical.length) return `The corrections differ in ${chains.length} place(s), which flip no observable.`;
  const [listed, others] = [logical.slice(0, 2), logical.length - 2];
  return listed.map(describe).join(" ") + (others > 0 ? ` So do ${others} more.` : "");
}

function drawStrips() {
  const count = shot.rounds.length, width = Math.max($("strips").clientWidth, LEAST_PITCH * cycles * count);
  const pitch = width / count;
  for (const {svg} of strips) svg.style.width = `${width}px`;
  for (const {svg, edges, defects} of strips) {
    const height = svg.getBoundingClientRect().height - 22;
    // Each cycle is a narrow copy of the chip, so that no detector hides another.
    const spread = Math.min(pitch / cycles * Math.min(0.85, 1 - 1 / columns), height);
    const project = ([time, along, level]) =>
      [(time + 0.5 / cycles) * pitch + (along - 0.5) * spread, 6 + across(level) * height];
    svg.replaceChildren();
    for (let round = 0; round < count; round++) {
      if (round % 2) add(svg, "rect", {x: round * pitch, y: 6, width: pitch, height, class: "band"});
      add(svg, "text", {x: (round + 0.5) * pitch, y: height + 20, class: "tick"}).textContent = round;
    }
    drawCode(svg, project, 0, width);
    drawEdges(svg, project, edges, defects);
  }
  if (decisive.length) {
    const round = roundOf(shot.edges[decisive[0]].u);
    $("strips").scrollLeft = (round + 0.5) * pitch - $("strips").clientWidth / 2;
  }
}

addDecoder("helios", "Helios", shot.observables, helios, shot.unexplained);
if (matching) {
  addDecoder("matching", matching.name, matching.observables, matching.correction, false);
  addStrip("difference", "The difference.", difference(), differing, touched(differing));
}
for (const entry of document.querySelectorAll(".matched")) entry.hidden = !matching;
write($("verdict"), "b", "The true outcome");
$("verdict").append(
  truth ? ` is that ${named(truth)} flipped.` : " is not known. For a file of shots, give it with --obs_in.");
$("notes").textContent = notes.join(" ");

const [aboveTitle, aboveEdges] = decisive.length ? ["What changes the answer", decisive] :
  differing.length ? ["The difference", differing] : ["Helios's correction", helios];
write($("above-title"), "b", aboveTitle);
$("above-title").append(", on the chip, with all rounds laid on top of each other.");
const fromAbove = ([, along, level]) => [20 + 260 * along, 10 + 280 * across(level)];
drawCode($("above"), fromAbove, 0, 300);
drawEdges($("above"), fromAbove, aboveEdges, touched(aboveEdges));
