// What the pointer is on. A selection has `assets`, which are edges and sites, and `nodes`.
const REACH = 12, FINGERS_REACH = 24;  // pixels
const UNBUILT_HANDICAP = 4, EXISTING_HANDICAP = 0.5, JUNCTION_HANDICAP = 3;  // pixels, added to the distance

function distanceToRun(run, x, y) {
  let least = Infinity;
  for (let i = 0; i + 2 < run.length; i += 2) {
    const dx = run[i + 2] - run[i], dy = run[i + 3] - run[i + 1], px = x - run[i], py = y - run[i + 1];
    const along = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy) || 0, 0), 1);
    least = Math.min(least, (px - along * dx) ** 2 + (py - along * dy) ** 2);
  }
  return Math.sqrt(least);
}

// Among the layers that are shown: a marker that the pointer is in, or else what is nearest, and by preference built.
function pick(layers, view, pixel, isTouch) {
  const [x, y] = view.toMap(pixel), reach = isTouch ? FINGERS_REACH : REACH, edges = new Map();
  let node = null, nodeScore = Infinity;
  const tryNode = (candidate, radius, handicap) => {
    const distance = Math.hypot(map.points[2 * candidate] - x, map.points[2 * candidate + 1] - y) * view.scale;
    const score = distance <= radius ? distance - reach : distance - radius + handicap;
    if (distance <= reach && score < nodeScore) [node, nodeScore] = [candidate, score];
  };
  for (const layer of layers) {
    const radius = layer.nodes && radiusOf(layer, view) + (isTouch ? 3 : 0);
    for (const candidate of layer.nodes ?? []) tryNode(candidate, radius, 0);
    for (const edge of layer.edges ?? []) {
      const distance = distanceToRun(map.runs[edge], x, y) * view.scale;
      if (distance > reach) continue;
      edges.set(edge, distance + (map.added[edge] ? 0 : usedPlace.has(edge) ? EXISTING_HANDICAP : UNBUILT_HANDICAP));
    }
  }
  for (const edge of edges.keys()) for (const end of [map.tail[edge], map.head[edge]]) tryNode(end, -1, JUNCTION_HANDICAP);
  const ranked = [...edges].sort((a, b) => a[1] - b[1]);
  if (node !== null && !(ranked[0]?.[1] <= nodeScore)) return nodeSelection(node);
  return ranked.length ? { nodes: [], assets: withTwins(ranked.map(([edge]) => edge)) } : null;
}

const nodeSelection = (node) => ({ nodes: [node], assets: map.sites.flatMap((site, place) => site.node === node ? [edgeCount + place] : []) });

// The first edge, and those in use that are drawn right on it: they could never be picked otherwise.
function withTwins([first, ...others]) {
  const shape = (edge) => [...map.runs[edge]].sort().join(), ends = (edge) => [map.tail[edge], map.head[edge]].sort().join();
  return [first, ...others.filter((edge) => usedPlace.has(edge) && ends(edge) === ends(first) && shape(edge) === shape(first))];
}
