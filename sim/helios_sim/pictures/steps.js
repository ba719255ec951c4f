// The view that steps through the decode: by cycles in a block, and by results in a folded core.
function outline(edge) {
  const [x, y] = shot.vertices[edge.u], [toX, toY] = edge.end;
  const lift = edge.between ? Math.min(40, Math.abs(toX - x) / 6) : 0;
  return `M${x} ${y}Q${(x + toX) / 2} ${(y + toY) / 2 - lift} ${toX} ${toY}`;
}

const [width, height] = shot.size;
$("graph").setAttribute("viewBox", `0 0 ${width} ${height}`);
// The graph fills the window. A long one scrolls, so that it stays large enough to read.
$("graph").style.minHeight = `min(${0.7 * height}px, ${96 * height / width}vw)`;
const [marks, base, live, front] = ["marks", "base", "live", "front"].map(id => add($("graph"), "g", {id}));
shot.rounds.forEach(([x, y], k) => { add(base, "text", {x, y}).textContent = `round ${k}`; });
shot.edges.forEach((edge, index) => add(base, "path", {
  d: outline(edge),
  class: `edge ${edge.between ? "between" : ""} ${edge.observable ? "observable" : ""}`,
}, `edge ${index}, weight ${edge.weight}`));
const dots = shot.vertices.map((place, v) =>
  place && add(front, "circle", {cx: place[0], cy: place[1], r: 5, class: "vertex"}, `D${v}`));
for (const v of shot.spared) dots[v].classList.add("spared");
$("spared").hidden = !shot.spared.length;
$("tiles").hidden = !shot.tiles?.length;
// A block has `cycles`. On an RTL engine it has no `events`, and is drawn as one result.
const unused = shot.events ? ".results, .folded" : shot.cycles ? ".block, .folded" : ".block";
for (const entry of $("legend").querySelectorAll(unused)) entry.hidden = true;
for (const {tile, vertices} of shot.tiles ?? []) {
  const [xs, ys] = [0, 1].map(axis => vertices.map(v => shot.vertices[v][axis]));
  const x = Math.min(...xs) - 13, y = Math.min(...ys) - 13;
  add(base, "rect", {x, y, width: Math.max(...xs) + 13 - x, height: Math.max(...ys) + 13 - y, rx: 4, class: "tile"});
  add(base, "text", {x: x + 2, y: y + 9, class: "tile-name"}).textContent = tile;
}
const lastStep = shot.windows ? shot.windows.length - 1 : shot.cycles;
const answer = shot.unexplained ? "no correction explains this shot" : `the correction flips ${named(shot.observables)}`;

// The array as it is after one clock edge.
function replay(cycle) {
  const growth = new Map(), odd = new Map();
  let pass = 0;
  for (const [kind, when, index, ...values] of shot.events) {
    if (when > cycle) break;
    if (kind === "load") { growth.clear(); odd.clear(); pass++; }
    if (kind === "edge") growth.set(index, values[0] / values[1]);
    if (kind === "vertex") odd.set(index, values[2]);
  }
  return {growth, odd, pass};
}

// Each of these two draws one step, and returns its description.
function drawCycle(cycle) {
  const {growth, odd, pass} = replay(cycle), done = cycle === shot.cycles;
  for (const [index, share] of growth) {
    const edge = shot.edges[index];
    if (share === 1) for (const end of [edge.u, edge.v]) if (end >= 0 && !odd.has(end)) odd.set(end, 0);
    // Growth is drawn from the end that is in a cluster.
    const dashes = share === 1 || odd.has(edge.u) ? `${share} 2` : `0 ${1 - share} ${share} 2`;
    add(live, "path", {d: outline(edge), class: share === 1 ? "grown" : "growth", pathLength: 1,
                       "stroke-dasharray": dashes});
  }
  for (const [v, isOdd] of odd) {
    add(live, "circle", {cx: shot.vertices[v][0], cy: shot.vertices[v][1], r: 12, class: isOdd ? "odd" : "even"});
  }
  if (done) for (const index of shot.correction) add(live, "path", {d: outline(shot.edges[index]), class: "correction"});
  return `Cycle ${cycle} of ${shot.cycles}${pass > 1 ? `, pass ${pass}` : ""}: ` +
    (done ? answer : `${[...odd.values()].filter(Boolean).length} odd PEs`);
}

function drawResult(number) {
  const {rounds: [oldest, committed, stop], cycle, grown, correction} = shot.windows[number];
  const [width, height] = shot.panel;
  shot.rounds.slice(oldest, stop).forEach(([x, y], place) => add(marks, "rect", {
    x: x - width / 2, y: y - 14, width, height: height + 6, class: oldest + place < committed ? "window commits" : "window",
  }));
  const members = new Set(grown.flatMap(index => [shot.edges[index].u, shot.edges[index].v]).filter(v => v >= 0));
  for (const index of grown) add(live, "path", {d: outline(shot.edges[index]), class: "grown"});
  for (const v of members) add(live, "circle", {cx: shot.vertices[v][0], cy: shot.vertices[v][1], r: 12, class: "even"});
  const earlier = shot.windows.slice(0, number).flatMap(
    each => each.correction.filter(index => shot.edges[index].round < each.rounds[1]));
  for (const index of [...earlier, ...correction]) add(live, "path", {d: outline(shot.edges[index]), class: "correction"});
  if (shot.cycles) return `Cycle ${shot.cycles} of ${shot.cycles}, the only one that this engine gives: ${answer}`;
  const held = stop > oldest ? `the window has rounds ${oldest} to ${stop - 1}` : "the window is still empty";
  return `Result ${number + 1} of ${shot.windows.length}, in cycle ${cycle}: ${held}` +
    (number === lastStep ? `, and ${answer}` : "");
}

function draw(at) {
  at = Math.max(-1, Math.min(lastStep, at));
  $("cycle").value = at;
  for (const layer of [marks, live]) layer.replaceChildren();
  for (const v of shot.defects) dots[v].classList.toggle("defect", at >= 0);
  $("status").textContent =
    at < 0 ? "The graph. Press Next to load the shot." : shot.windows ? drawResult(at) : drawCycle(at);
  marks.lastChild?.scrollIntoView({block: "nearest"});
}

let timer = null;
const step = by => draw(Number($("cycle").value) + by);
function stop() { clearInterval(timer); timer = null; $("play").textContent = "Play"; }
$("cycle").max = lastStep;
$("cycle").oninput = () => step(0);
$("back").onclick = () => step(-1);
$("next").onclick = () => step(1);
$("play").onclick = () => {
  if (timer) return stop();
  if (Number($("cycle").value) === lastStep) draw(-1);
  $("play").textContent = "Pause";
  timer = setInterval(() => { step(1); if (Number($("cycle").value) === lastStep) stop(); }, 450);
};
document.onkeydown = event => {
  const by = {ArrowLeft: -1, ArrowRight: 1}[event.key];
  if (by && !$("steps").hidden && event.target !== $("cycle")) step(by);
};
