// What is said of a selection: a title and facts for each thing in it, in the chosen scenario or in all.
const MOST_DESCRIBED = 4;
const oneWay = new Set(map?.oneWay);

function describe({ nodes, assets, title }, scenario) {
  if (title && assets.length > 1) return [[title, [["marked", `${figure(assets.length)} on the map`]]]];
  const things = [...nodes.map((node) => nodeFacts(node, scenario)), ...assets.map((asset) => assetFacts(asset, scenario))];
  const more = things.length - MOST_DESCRIBED;
  return more > 1 && !nodes.length ? [...things.slice(0, MOST_DESCRIBED), [`and ${more} more in the tables`, []]] : things;
}

function nodeFacts(node, scenario) {
  const scenarios = scenario ? [scenario] : map.scenarios, place = activePlace.get(node), facts = [];
  for (const label of place === undefined ? [] : Object.keys(scenarios[0].amounts)) {
    const values = scenarios.map(({ amounts }) => amounts[label][place]), most = largest(values);
    if (most > 0) facts.push([label, (values.some((value) => value < most) ? "at most " : "") + amount(most)]);
  }
  return [map.nodes[node], facts];
}

function assetFacts(asset, scenario) {
  const site = map.sites[asset - edgeCount], existing = map.existing[asset], added = map.added[asset], rating = ratingOf(asset);
  const modules = Object.entries(map.modules).filter(([, counts]) => counts[asset]).map(([name, counts]) => `${counts[asset]} × ${name}`);
  const facts = [
    ["exists", existing && amount(existing)],
    ["added", added && amount(added) + (modules.length ? ` (${modules.join(", ")})` : "")],
    ["capacity", rating ? (existing && added || rating !== (existing || added)) && amount(rating) : "none: it is not built"],
    ["direction", oneWay.has(asset) && "one way"],
    ...(rating ? scenario ? useFacts(asset, site, scenario) : peakFacts(asset, site) : []),
    ["spend", map.spend[asset] && money(map.spend[asset])],
    ["running cost", !scenario && map.runningCost?.[asset] && money(map.runningCost[asset])],
    ["length", map.lengths?.[asset] && `${figure(map.lengths[asset])} ${map.lengthUnit}`],
    ...Object.entries(map.own).map(([key, cells]) => [key, asWritten(cells[asset])]),
  ];
  const title = site ? `Site ${site.name}` : `${map.nodes[map.tail[asset]]} to ${map.nodes[map.head[asset]]}`;
  return [title, facts.filter(([, text]) => text)];
}

function peakFacts(asset, site) {
  const peak = map.peak?.[usedPlace.get(asset)], what = !site ? "flow" : site.takes ? "intake" : "output";
  return peak === undefined ? [] : [[`peak ${what}`, amount(peak)], ["peak loading", percent(peak / ratingOf(asset))]];
}

function useFacts(asset, site, scenario) {
  const flow = flowOf(asset, scenario), size = Math.abs(flow), loading = ["loading", percent(size / ratingOf(asset))];
  if (site) {
    const share = scenario.shares[asset - edgeCount];
    return [["available", share < 1 && amount(share * ratingOf(asset))], [site.takes ? "takes" : "gives", amount(size)], loading];
  }
  if (scenario.outages.includes(asset)) return [["flow", "none: it is out of service"]];
  const towards = flow && !map.hasTraffic ? ` towards ${map.nodes[(flow < 0 ? map.tail : map.head)[asset]]}` : "";
  return [["flow", amount(size) + towards], loading];
}
