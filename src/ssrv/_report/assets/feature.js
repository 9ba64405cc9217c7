// The two drawings of one feature: its replicates, and the posterior of its change. Names enter only as text.

const DRAWING = { width: 500, height: 230, left: 48, right: 12, top: 10 };
const [INK, GUIDE, FLAG] = ["#1c2128", "#7a7f87", "#d55e00"];
const LETTER = 6.3;

const minus = (text) => text.replace("-", "\u2212");
const count = (value) => value.toLocaleString("en", { maximumFractionDigits: value < 100 ? 1 : 0 });
const total = (values) => values.reduce((sum, value) => sum + value, 0);
const ends = (values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];

function shorten(text, most) {
  const [letters, half] = [[...text], Math.floor((most - 1) / 2)];
  return letters.length <= most ? text : `${letters.slice(0, half).join("")}\u2026${letters.slice(-half).join("")}`;
}

function shape(parent, tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return parent ? parent.appendChild(made) : made;
}

function widened([low, high], share) {
  const margin = share * (high - low) || 0.5;
  return [low - margin, high + margin];
}

function ticks([low, high]) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= 6);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => +((first + i) * step).toPrecision(10));
}

// An empty drawing with these limits, and the functions that draw on it in the units of the data.
function axes(label, xLimits, yLimits, below) {
  const { width, height, left, right, top } = DRAWING;
  const svg = shape(null, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
  const [bottom, middle] = [height - below, (left + width - right) / 2];
  const x = (value) => left + ((value - xLimits[0]) / (xLimits[1] - xLimits[0])) * (width - left - right);
  const y = (value) => bottom - ((value - yLimits[0]) / (yLimits[1] - yLimits[0])) * (bottom - top);
  const line = (points, look, tag = "polyline") =>
    shape(svg, tag, { points: points.map(([a, b]) => `${x(a)},${y(b)}`).join(" "), fill: "none", ...look });
  const text = (a, b, words, look) => shape(svg, "text", { x: a, y: b, "text-anchor": "middle", ...look }, words);
  const numberBelow = () => ticks(xLimits).forEach((tick) => text(x(tick), bottom + 15, minus(String(tick))));
  line(xLimits.map((end) => [end, yLimits[0]]), { stroke: INK, "stroke-width": 0.8 });
  return { svg, x, y, line, text, numberBelow, bottom, middle };
}

// A feature's counts and its values of `ssrv.get.abundance`, or null if the report does not hold them.
function abundances(replicates, row) {
  const { kept, names, sizes } = replicates;
  const place = kept ? kept.indexOf(row) : row;
  if (place < 0) return null;
  const own = (values) => values.slice(place * names.length, (place + 1) * names.length);
  const counts = own(replicates.counts);
  if (replicates.logs) return { counts, logs: own(replicates.logs) };
  const prior = (0.5 * sizes.length) / total(sizes);
  return { counts, logs: counts.map((value, i) => Math.log2(value / sizes[i] + prior)) };
}

function drawReplicates(replicates, { counts, logs }, result, colour) {
  const { x: places, groups, colours, names, flags, pairs } = replicates;
  const hasEstimate = result.lfc !== null && groups.length > 0;
  const baseline = total(logs.map((value, i) => value * replicates.baseline[i]));
  const interval = hasEstimate ? [baseline + result.lfc_lower, baseline + result.lfc_upper] : [];
  const labels = [...groups.map((name) => shorten(name, 24)), ...(hasEstimate ? ["estimate"] : [])];
  const longest = LETTER * labels.reduce((most, name) => Math.max(most, name.length), 0);
  const isTight = longest * labels.length > DRAWING.width - DRAWING.left - DRAWING.right;
  const xLimits = groups.length ? [-0.5, labels.length - 0.5] : widened(ends(places), 0.05);
  const yLimits = widened(ends([...logs, ...interval]), 0.08);
  const below = isTight ? 20 + 0.57 * longest : groups.length ? 24 : 38;
  const { svg, x, y, line, text, numberBelow, bottom, middle } = axes("The replicates", xLimits, yLimits, below);

  for (const tick of ticks(yLimits)) {
    line(xLimits.map((end) => [end, tick]), { stroke: "#eceef1" });
    text(DRAWING.left - 6, y(tick) + 4, minus(String(tick)), { "text-anchor": "end" });
  }
  text(-bottom / 2, 12, "log\u2082 abundance", { transform: "rotate(-90)" });
  labels.forEach((name, place) => {
    if (place < groups.length && place % Math.ceil(groups.length / 24)) return;
    const slant = { "text-anchor": "end", transform: `rotate(-35 ${x(place)} ${bottom + 15})` };
    text(x(place), bottom + 15, name, isTight ? slant : {});
  });
  if (!groups.length) {
    numberBelow();
    text(middle, bottom + 33, shorten(replicates.axis, 60));
  }

  const faint = Math.min(Math.max(8 / (pairs.length + 1), 0.1), 0.6);
  for (const pair of pairs) line(pair.map((i) => [places[i], logs[i]]), { stroke: GUIDE, opacity: faint, class: "pair" });
  if (hasEstimate) {
    line(xLimits.map((end) => [end, baseline]), { stroke: GUIDE, "stroke-dasharray": "4 3" });
    line(interval.map((end) => [groups.length, end]), { stroke: colour, "stroke-width": 2.5 });
    shape(svg, "path", { d: `M${x(groups.length)},${y(baseline + result.lfc) - 6}l6,6l-6,6l-6,-6z`, fill: colour });
  } else if (result.lfc !== null && replicates.line) {
    const [order, mean] = [[...places.keys()].sort((a, b) => places[a] - places[b]), total(logs) / logs.length];
    const along = (slope) => order.map((i) => [places[i], mean + slope * replicates.line[i]]);
    line([...along(result.lfc_lower), ...along(result.lfc_upper).reverse()], { fill: colour, opacity: 0.2 }, "polygon");
    line(along(result.lfc), { stroke: colour, "stroke-width": 2 });
  }
  const radius = Math.min(Math.max(9 / logs.length ** 0.25, 1.5), 4.5);
  logs.forEach((value, i) => {
    const centre = { cx: x(places[i]), cy: y(value) };
    if (flags[i]) shape(svg, "circle", { ...centre, r: radius + 4, fill: "none", stroke: FLAG, class: "ring" });
    const look = { r: radius, fill: counts[i] ? colours[i] : "white", stroke: colours[i], class: "replicate" };
    const facts = `${names[i]}: count ${count(counts[i])}, log\u2082 abundance ${minus(value.toFixed(2))}`;
    shape(shape(svg, "circle", { ...centre, ...look }), "title", {}, facts + (flags[i] && ` (${flags[i]})`));
  });
  return svg;
}

// The density of what `ssrv.get.draws` makes: the scale, plus t noise that brings a feature to its interval.
function posteriorDensity(posterior, result) {
  const { scales, scale_lower, scale_upper, peak_span, noise_df: df, critical } = posterior;
  const { lfc_relative: relative, lfc_lower: lower, lfc_upper: upper } = result;
  const shared = (scale_upper - scale_lower - peak_span) / 2;
  const least = Math.max((upper - lower) / 40, 1e-12); // Narrower noise would fall between the grid's points.
  const width = (excess) => Math.max(excess > 0 ? Math.sqrt(excess * (excess + 2 * shared)) : 0, least) / critical;
  const [below, above] = [width(relative + scale_lower - lower), width(upper - relative - scale_upper)];
  const student = (distance, own) => (1 + (distance / own) ** 2 / df) ** (-(df + 1) / 2) / own;
  const noise = (distance) => student(distance, distance > 0 ? above : below);
  const [from, to] = widened([lower, upper], 0.4);
  const grid = Array.from({ length: 181 }, (_, step) => from + ((to - from) * step) / 180);
  const heights = grid.map((value) => total(scales.map((scale) => noise(value - relative - scale))));
  // A little smoothing hides the step where the two halves of the noise meet.
  const smoothed = (here) => total(heights.map((height, step) => height * Math.exp(-(((step - here) / 5) ** 2) / 2)));
  return grid.map((value, step) => [value, smoothed(step)]);
}

function drawPosterior(posterior, result, colour, { sides, isSlope }, threshold) {
  const curve = posteriorDensity(posterior, result);
  const highest = ends(curve.map(([, height]) => height))[1];
  const guides = threshold ? [-threshold, 0, threshold] : [0];
  const xLimits = widened(ends([curve[0][0], curve.at(-1)[0], ...guides]), 0.06);
  const { svg, x, y, line, text, numberBelow, bottom, middle } = axes("The posterior", xLimits, [-0.1, 1.05], 54);
  const outline = [[curve[0][0], 0], ...curve.map(([value, height]) => [value, height / highest]), [curve.at(-1)[0], 0]];
  line(outline, { fill: colour, opacity: 0.3 }, "polygon");
  for (const guide of guides) line([[guide, -0.1], [guide, 1.05]], { stroke: GUIDE, "stroke-dasharray": guide && "4 3" });
  line([[result.lfc_lower, 0], [result.lfc_upper, 0]], { stroke: colour, "stroke-width": 2.5 });
  shape(svg, "circle", { cx: x(result.lfc), cy: y(0), r: 4.5, fill: colour });
  numberBelow();
  text(middle, bottom + 33, `log\u2082 fold change${isSlope ? " per unit" : ""}`);
  text(middle, bottom + 49, `\u2190 ${shorten(sides[0], 32)} | ${shorten(sides[1], 32)} \u2192`);
  return svg;
}
