// The page's state: the chosen contrast, which alone is unpacked, and the feature that is drawn.

// How near to a point of the volcano the pointer must be, in pixels.
const REACH = 12;
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const names = { ...(data.symbols && { symbol: data.symbols }), feature: data.features };
// The user's headings are never keys, so that none can take the place of a result.
const annotationKeys = data.headings.map((_, place) => `annotation${place}`);
const view = { place: 0, contrast: null, values: null, rows: [], posterior: null, replicates: null, feature: null };

const lfc = (value) => minus(value && Math.abs(value) < 0.01 ? value.toPrecision(2) : value.toFixed(2));
const probability = (value) => minus(value && value < 0.001 ? value.toExponential(1) : value ? value.toPrecision(2) : "0");
const percent = (share) => `${share && share < 0.005 ? "<1" : Math.round(100 * share)}%`;
const annotation = (value) => String(typeof value === "number" && value % 1 ? +value.toPrecision(5) : value);
const CALLS = {
  up: data.hasTwoTiers ? "up, strict" : "up",
  down: data.hasTwoTiers ? "down, strict" : "down",
  up_lenient: "up, lenient",
  down_lenient: "down, lenient",
  ns: "not called",
  untested: "untested",
};

// A column of results. What it holds follows from the first word of its key.
function columnOf([key, title], values) {
  const kinds = { set: "name", description: "annotation", leading: "annotation", shade: "call" };
  const formats = { n: count, mean: count, pvalue: probability, qvalue: probability, lfc };
  const column = { key, title, kind: kinds[key] ?? "number", format: formats[key.split("_")[0]] };
  if (key === "shade") column.format = (shade) => (values.set ? shade.replace("ns", CALLS.ns) : CALLS[shade]);
  if (key === "lfc") column.format = (change, row) => `${values.is_ranked?.[row] ? "\u2020 " : ""}${lfc(change)}`;
  if (key.startsWith("lfc_lower")) column.format = (lower, row) => `${lfc(lower)} to ${lfc(values[key.replace("lower", "upper")][row])}`;
  if (key === "leading") column.kind += " leading";
  if (key === "lfc_lower") column.kind += " strict";
  if (key === "prevalence_group") column.format = (share, row) => `${percent(share)} vs ${percent(values.prevalence_reference[row] ?? 0)}`;
  return column;
}

const columnsOf = (titles, values) => titles.filter(([key]) => key in values).map((entry) => columnOf(entry, values));
const features = new Table(byId("features"), "feature", show);
// A further test of features adds columns to their table. One of anything else has a table of its own.
const ownTables = data.extras.map(({ id, item }) => (item === "feature" ? null : new Table(byId(id), item)));

function unpack(packed) {
  if (!packed) return null;
  return new Response(new Blob([decode(packed)]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

let annotations;

async function choose(place) {
  const contrast = data.contrasts[place];
  byId("contrast").selectedIndex = view.place = place;
  history.replaceState({ place }, ""); // It comes back when the reader returns from another page.
  for (const part of document.querySelectorAll("[data-contrasts]")) {
    part.classList.toggle("chosen", part.dataset.contrasts.split(" ").includes(String(place)));
  }
  annotations ??= unpack(data.annotations);
  const packed = [contrast.table, contrast.replicates, ...data.extras.map(({ parts, partOf }) => parts[partOf[place]])];
  const [described, { kept, columns, posterior }, replicates, ...extras] = await Promise.all([annotations, ...packed.map(unpack)]);
  if (view.place !== place) return; // The reader has moved on meanwhile.

  const { call, call_lenient: lenient = call } = columns;
  columns.shade = call.map((strict, row) => (strict === lenient[row] ? strict : `${lenient[row]}_lenient`));
  const values = { ...names, ...atPositions(columns, kept) };
  extras.forEach((extra, at) => {
    if (ownTables[at]) loadOwn(ownTables[at], data.extras[at], contrast, extra?.columns);
    else if (extra) Object.assign(values, atPositions(extra.columns, extra.kept));
  });
  annotationKeys.forEach((key, column) => (values[key] = described[column]));
  Object.assign(view, { contrast, values, posterior, replicates, rows: kept ?? [...data.features.keys()] });
  loadFeatures();
  show(view.feature);
}

// Spread columns that hold only the `kept` features over all of them.
function atPositions(columns, kept) {
  if (!kept) return columns;
  const spread = (values) => {
    const all = Array(data.features.length).fill(null);
    kept.forEach((position, place) => (all[position] = values[place]));
    return all;
  };
  return Object.fromEntries(Object.entries(columns).map(([key, values]) => [key, spread(values)]));
}

// What every table of a contrast has. A doubt goes with each saved row, since the page does not go with the file.
function common({ label, cautions, doubt }, values) {
  const keys = Object.keys(values).filter((key) => key !== "shade");
  return {
    values,
    cautions,
    saved: Object.fromEntries(keys.map((key) => [key, data.headings[annotationKeys.indexOf(key)] ?? key])),
    constant: { contrast: label, ...(doubt && { caution: doubt }) },
    passes: (choice, row) =>
      choice.startsWith("qvalue") ? (values[choice]?.[row] ?? 1) < data.fdr : choice.split(" ").includes(values.shade[row]),
  };
}

function loadFeatures() {
  const { contrast, values, rows } = view;
  const columns = [
    ...Object.keys(names).map((key) => ({ key, title: key === "symbol" ? "Symbol" : "Feature", kind: "name" })),
    ...annotationKeys.map((key, place) => ({ key, title: data.headings[place], kind: "annotation", format: annotation })),
    ...columnsOf(data.titles, values).filter(({ key }) => contrast.isPatchy || key !== "prevalence_group"),
  ];
  byId("direction").textContent = `Up means ${contrast.sides[1]}.`;
  byId("prevalence").hidden = !contrast.isPatchy;
  byId("by-ranks").hidden = !values.is_ranked;
  byId("own-intervals").hidden = !values.lfc_lower_lenient;
  byId("strict-intervals").hidden = !data.hasTwoTiers || Boolean(values.lfc_lower_lenient);
  features.load({ ...common(contrast, values), title: `Features of ${contrast.label}`, fileName: contrast.label, rows, columns });
}

function loadOwn(table, { title, titles, id }, contrast, found) {
  byId(id).hidden = !found;
  if (!found) return;
  const values = { ...found, shade: found.call };
  const content = { title: `${title} of ${contrast.label}`, fileName: `${contrast.label} ${title}` };
  table.load({ ...common(contrast, values), ...content, rows: [...found.call.keys()], columns: columnsOf(titles, values) });
}

const nameOf = (row) => [...new Set(Object.values(names).map((column) => column[row]))].join(", ");

// Draw the feature at this position, or for null put the drawings away.
function show(row) {
  view.feature = row;
  if (row === null && byId("feature").contains(document.activeElement)) document.querySelector("tr.shown")?.focus();
  byId("feature").hidden = row === null;
  features.mark(row);
  const marker = document.querySelector(".chosen .marker");
  const spot = marker && row !== null && volcanoSpot(row);
  if (marker) marker.hidden = !spot;
  if (spot) Object.assign(marker.style, { left: `${100 * spot[0]}%`, top: `${100 * spot[1]}%` });
  if (row === null) return;

  const { contrast, replicates } = view;
  const stored = Object.fromEntries(Object.entries(view.values).map(([key, values]) => [key, values[row]]));
  const isLenient = stored.shade?.endsWith("_lenient") && "lfc_lower_lenient" in stored;
  const inTier = isLenient ? { ...stored, lfc_lower: stored.lfc_lower_lenient, lfc_upper: stored.lfc_upper_lenient } : stored;
  const [result, posterior] = isLenient || stored.is_ranked ? asOneStudent(inTier, view.posterior) : [stored, view.posterior];
  const tier = data.hasTwoTiers ? (isLenient ? "lenient " : "strict ") : "";
  const colour = data.colours[result.shade] ?? data.colours.ns;
  byId("feature-name").textContent = nameOf(row);
  byId("feature-facts").textContent = facts(result, tier).join(" \u00b7 ");
  byId("feature-tier").textContent = tier;
  const values = replicates && abundances(replicates, row);
  const tooMany = () => `To keep this file small, it holds the counts of only the ${count(replicates.kept.length)} strongest features.`;
  byId("feature-replicates").replaceChildren(
    values ? drawReplicates(replicates, values, result, colour) : note(contrast.missing || tooMany()),
  );
  byId("feature-key").replaceChildren(...(values ? keyOf(replicates, values) : []));
  const absent = result.shade ? "This feature was not tested here." : "The report does not hold this result.";
  byId("feature-posterior").replaceChildren(
    result.lfc === null ? note(absent) : drawPosterior(posterior, result, colour, contrast, data.threshold),
  );
  keepFocusInView();
}

// One t distribution around the LFC, with the scale's error inside it. That is the lenient tier, and it also serves a
// feature that was compared by ranks, which follows the scale only in part.
function asOneStudent(result, posterior) {
  return [{ ...result, lfc_relative: result.lfc }, { ...posterior, scales: [0], scale_lower: 0, scale_upper: 0, peak_span: 0 }];
}

function facts(result, tier) {
  const found = [view.contrast.label];
  if (result.lfc !== null) {
    const interval = `${tier}95% interval ${lfc(result.lfc_lower)} to ${lfc(result.lfc_upper)}`;
    found.push(CALLS[result.shade], `log\u2082 fold change ${lfc(result.lfc)} (${interval})`);
    if (result.is_ranked) found.push("compared by ranks");
  }
  for (const { key, title, format } of columnsOf(data.titles, view.values)) {
    const isTelling = key.startsWith("qvalue") || (key === "prevalence_group" && result[key] * result.prevalence_reference < 1);
    if (isTelling && result[key] !== null) found.push(`${title.toLowerCase()} ${format(result[key], view.feature)}`);
  }
  annotationKeys.forEach((key, place) => {
    if (result[key] !== null) found.push(`${data.headings[place]}: ${annotation(result[key])}`);
  });
  return view.contrast.doubt ? [...found, `caution: ${view.contrast.doubt}`] : found;
}

function keyOf({ key, pairs, flags, names: all }, { counts }) {
  const entries = key.slice(0, 12).map(([name, colour]) => ["\u25cf", colour, name]);
  const flagged = all.filter((_, i) => flags[i]);
  if (pairs.length) entries.push(["\u2014", GUIDE, "same donor or subject"]);
  if (counts.includes(0)) entries.push(["\u25cb", GUIDE, "no counts"]);
  if (flagged.length) entries.push(["\u25ce", FLAG, `flagged: ${shorten(flagged.join("; "), 60)}`]);
  return entries.map(([textContent, color, meaning]) => {
    const [entry, mark] = [element("span"), element("span", { textContent })];
    mark.style.color = color;
    entry.append(mark, ` ${meaning}`);
    return entry;
  });
}

// The browser takes what lies behind the feature's panel to be in view. The page's scroll padding says otherwise.
function keepFocusInView() {
  const focused = document.activeElement;
  if (focused.matches(":focus-visible") && !focused.closest("#feature, .bar")) focused.scrollIntoView({ block: "nearest" });
}

// Where a feature stands in the chosen contrast's volcano, in shares of its width and height from the top left.
function volcanoSpot(row) {
  const { column, zero, across, down } = view.contrast.volcano;
  const [change, pvalue] = [view.values.lfc[row], view.values[column][row]];
  if (change === null) return null;
  return [across[0] + across[1] * change, down[0] + down[1] * (pvalue ? -Math.log10(pvalue) : zero)];
}

// The feature whose name is under the pointer, or else the nearest point.
function pointedAt(event) {
  if (view.contrast !== data.contrasts[view.place]) return null; // It is still unpacking.
  const { left, top, width, height } = event.currentTarget.getBoundingClientRect();
  const [x, y] = [(event.clientX - left) / width, (event.clientY - top) / height];
  const label = view.contrast.volcano.labels.find(([, x0, y0, x1, y1]) => x0 <= x && x <= x1 && y0 <= y && y <= y1);
  if (label) return label[0];
  let [nearest, least] = [null, REACH];
  for (const row of view.rows) {
    const spot = volcanoSpot(row);
    const distance = spot && Math.hypot((spot[0] - x) * width, (spot[1] - y) * height);
    if (spot && distance < least) [nearest, least] = [row, distance];
  }
  return nearest;
}

// Show the contrast that this entry of the browser's history had, or that its address names.
function followHistory() {
  const linked = /^#contrast-(\d+)$/.exec(location.hash)?.[1] - 1;
  const place = [history.state?.place, linked].find((each) => each in data.contrasts) ?? view.place;
  if (view.contrast === data.contrasts[place] && view.place === place) return history.replaceState({ place }, "");
  choose(place).catch(() => (byId("status").textContent = "This browser cannot unpack the table. Try a newer one."));
}

for (const image of document.querySelectorAll(".volcano img")) {
  image.onclick = (event) => show(pointedAt(event) ?? view.feature);
  image.onmousemove = (event) => {
    const row = pointedAt(event);
    [image.title, image.style.cursor] = row === null ? ["", ""] : [nameOf(row), "pointer"];
  };
}
// A link's contrast is chosen first, since the browser cannot scroll to what is hidden.
for (const link of document.querySelectorAll("a[data-contrast]")) {
  link.addEventListener("click", () => {
    const { contrast, extra, filter } = link.dataset;
    if (filter) {
      const table = ownTables[extra] ?? features;
      Object.assign(table, { sortKey: table === features ? filter : "shade", direction: 1 });
      [table.filter.value, table.search.value] = [filter, ""];
    }
    choose(+contrast);
  });
}
byId("contrast").onchange = (event) => choose(event.target.selectedIndex);
byId("close").onclick = () => show(null);
document.addEventListener("keydown", (event) => event.key === "Escape" && show(null));
document.addEventListener("focusin", keepFocusInView);
addEventListener("popstate", followHistory);
followHistory();
