// What the map shows, as layers of lines or of markers, and how each is painted.
const GREY = "#8c959f", WIDTH_STEPS = 4;
const LOADINGS = [["under 50% full", "#9ec5e8"], ["50 to 90% full", "#4a94d0"], ["over 90% full", "#d1242f"], ["full, as bought to fit", "#17497a"]];
const OUTLINES = {
  "^": [[0, -1.2], [1.1, 0.8], [-1.1, 0.8]], v: [[0, 1.2], [1.1, -0.8], [-1.1, -0.8]], s: [[-1, -1], [1, -1], [1, 1], [-1, 1]],
  X: [[-1, -1], [1, 1], [0, 0], [1, -1], [-1, 1], [0, 0]],
};

const edgeCount = map?.runs.length;
const isEdge = (asset) => asset < edgeCount;
const pointOf = (node) => map.points.slice(2 * node, 2 * node + 2);
const runOf = (asset) => isEdge(asset) ? map.runs[asset] : pointOf(map.sites[asset - edgeCount].node);
const extent = map && (([left, bottom, right, top]) => Math.max(right - left, top - bottom, 1))(boundsOf([map.points]));
const spacing = (count) => extent / Math.sqrt(count);  // between so many nodes, if they are spread evenly
const usedPlace = new Map(map?.used.map((asset, place) => [asset, place]));
const activePlace = new Map(map?.active.map((node, place) => [node, place]));
const ratingOf = (asset) => map.rating[usedPlace.get(asset)] ?? 0;
const flowOf = (asset, scenario) => scenario.flows[usedPlace.get(asset)] ?? 0;
const largest = (values) => values.reduce((most, value) => Math.max(most, value), 0);

function pathOf(edges) {
  const path = new Path2D();
  for (const edge of edges) {
    const run = map.runs[edge];
    path.moveTo(run[0], run[1]);
    for (let i = 2; i < run.length; i += 2) path.lineTo(run[i], run[i + 1]);
  }
  return path;
}

// `weight` gives an edge's share of the full width. Edges of one width are one path, which is quick to paint.
function lineLayer(name, colour, edges, width, weight = () => 1, dash = []) {
  const steps = Array.from({ length: WIDTH_STEPS }, () => []);
  for (const edge of edges) steps[Math.max(Math.ceil(WIDTH_STEPS * weight(edge)), 1) - 1].push(edge);
  const strokes = steps.map((own, step) => ({ path: pathOf(own), width: width * (step + 2) / (WIDTH_STEPS + 1) }));
  return { name, colour, edges, strokes, dash };
}

function layersFor(scenario) {
  const edges = [...map.runs.keys()], used = map.used.filter(isEdge), width = used.length < 200 ? 6 : used.length < 3000 ? 4 : 2.5;
  const possible = lineLayer("not built", "#d8dee4", edges.filter((edge) => !usedPlace.has(edge)), 1);
  const lines = scenario ? flowLayers(scenario, used, width) : purchaseLayers(used, width);
  return [possible, ...lines, ...markerLayers(scenario)].filter((layer) => (layer.edges ?? layer.nodes).length);
}

function purchaseLayers(used, width) {
  const most = largest(used.map((edge) => map.added[edge])), weight = (edge) => Math.sqrt(map.added[edge] / most);
  const old = (isReinforced) => used.filter((edge) => map.existing[edge] && Boolean(map.added[edge]) === isReinforced);
  return [
    lineLayer("existing", GREY, old(false), width / 2),
    lineLayer("existing, to be reinforced", "#57606a", old(true), width * 1.6, weight),
    ...map.kinds.map((kind) => lineLayer(kind.name, kind.colour, kind.edges, width, weight)),
  ];
}

// Capacity that is bought by the unit is meant to be full, so that is no warning.
function flowLayers(scenario, used, width) {
  const size = (edge) => Math.abs(flowOf(edge, scenario)), most = largest(used.map(size));
  const byUnit = new Set(map.byUnit), out = new Set(scenario.outages), loaded = used.filter(size);
  const rank = (edge, share = size(edge) / ratingOf(edge)) => share < 0.5 ? 0 : share <= 0.9 ? 1 : byUnit.has(edge) ? 3 : 2;
  return [
    lineLayer("no flow", GREY, used.filter((edge) => !size(edge) && !out.has(edge)), 1.5),
    lineLayer("out of service", "#1f2328", used.filter((edge) => out.has(edge)), 1.5, () => 1, [3, 5]),
    ...LOADINGS.map(([name, colour], own) =>
      lineLayer(name, colour, loaded.filter((edge) => rank(edge) === own), width, (edge) => Math.sqrt(size(edge) / most))),
  ];
}

function markerLayers(scenario) {
  let marks = map.marks;
  if (scenario) {
    const sitesAt = (keep) => map.sites.filter((_, site) => keep(edgeCount + site)).map((site) => site.node);
    const short = map.active.filter((_, place) => scenario.amounts["not served"]?.[place] > 0);
    marks = [
      ...marks.filter((mark) => !"sX".includes(mark.marker)),
      { name: "site that is idle", colour: GREY, marker: "s", nodes: sitesAt((asset) => usedPlace.has(asset) && !flowOf(asset, scenario)) },
      { name: "site that runs", colour: "#2a8c55", marker: "s", nodes: sitesAt((asset) => flowOf(asset, scenario)) },
      ...marks.filter((mark) => mark.marker === "X").map((mark) => ({ ...mark, nodes: short })),
    ];
  }
  return marks;
}

// Many markers are small, until one zooms in on them.
const radiusOf = ({ nodes }, view) => Math.min(0.06 * spacing(nodes.length) * view.scale, 5.5);

// A canvas cleared, at the screen's resolution, and measured in the page's pixels.
function penFor(canvas, width, height) {
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineCap = pen.lineJoin = "round";
  return pen;
}

function paintLines(pen, view, { colour, strokes, dash }) {
  pen.save();
  pen.transform(view.scale, 0, 0, -view.scale, ...view.toPixel(0, 0));
  pen.strokeStyle = colour;
  pen.setLineDash(dash.map((length) => length / view.scale));
  for (const { path, width } of strokes) {
    pen.lineWidth = width / view.scale;
    pen.stroke(path);
  }
  pen.restore();
}

function paintMarker(pen, [x, y], { colour, marker, radius }) {
  pen.beginPath();
  if (marker in OUTLINES) for (const [dx, dy] of OUTLINES[marker]) pen.lineTo(x + radius * dx, y + radius * dy);
  else pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = pen.strokeStyle = colour;
  pen.lineWidth = radius / 2;
  if (marker === "X") pen.stroke();
  else pen.fill();
}

function paintLayer(pen, view, layer) {
  if (layer.edges) return paintLines(pen, view, layer);
  const [left, top] = view.toPixel(0, 0), { width, height, scale } = view, style = { ...layer, radius: radiusOf(layer, view) };
  for (const node of layer.nodes) {
    const x = left + scale * map.points[2 * node], y = top - scale * map.points[2 * node + 1];
    if (x > -9 && y > -9 && x < width + 9 && y < height + 9) paintMarker(pen, [x, y], style);
  }
}

function paintSample(canvas, layer) {
  const pen = penFor(canvas, 20, 14);
  if (layer.nodes) return paintMarker(pen, [10, 7], { ...layer, radius: 5 });
  Object.assign(pen, { strokeStyle: layer.colour, lineWidth: Math.min(layer.strokes.at(-1).width, 4) });
  pen.setLineDash(layer.dash);
  pen.stroke(new Path2D("M2 7H18"));
}

function paintScaleBar(pen, view) {
  const power = 10 ** Math.floor(Math.log10(120 / view.scale)), metres = [5, 2, 1].map((step) => step * power).find((length) => length * view.scale <= 120);
  Object.assign(pen, { fillStyle: "#57606a", font: "12px system-ui, sans-serif" });
  pen.fillRect(10, view.height - 10, metres * view.scale, 2);
  pen.fillText(metres < 1000 ? `${figure(metres)} m` : `${figure(metres / 1000)} km`, 10, view.height - 15);
}
