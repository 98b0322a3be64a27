// The map with its controls. What the pointer is on is described for the moment; what is tapped stays.
const LEAST_IN_SIGHT = map && Math.min(0.05 * extent, 2 * spacing(map.nodes.length));

class PlanMap {
  hiddenLayers = new Set();
  pinned = null;
  pointed = null;

  constructor() {
    byId("picture").hidden = false;
    byId("note").append(` ${map.note}`);
    const view = this.view = new Viewport(byId("map"), this);
    map.scenarios.forEach(({ title }, place) => { add(byId("scenario"), "option", `flows in ${title}`).value = place; });
    byId("scenario").onchange = () => this.showScenario();
    byId("zoom-in").onclick = () => view.zoom(1.6);
    byId("zoom-out").onclick = () => view.zoom(1 / 1.6);
    byId("fit-plan").onclick = () => this.fitPlan();
    byId("fit-all").onclick = () => view.fit([map.points, ...map.runs], LEAST_IN_SIGHT);
    byId("save").onclick = () => Object.assign(document.createElement("a"), { href: byId("map").toDataURL(), download: "plan.png" }).click();
    byId("close").onclick = () => this.pin(null);
    new ResizeObserver(() => this.moved()).observe(byId("frame"));
    this.showScenario();
    this.fitPlan();
  }

  get scenario() { return map.scenarios[byId("scenario").value]; }
  get shown() { return this.layers.filter(({ name }) => !this.hiddenLayers.has(name)); }

  fitPlan() {
    const built = [...map.added.keys()].filter((asset) => map.added[asset]), assets = built.length ? built : map.used;
    this.view.fit(assets.length ? assets.map(runOf) : [map.points], LEAST_IN_SIGHT);
  }

  showScenario() {
    this.layers = layersFor(this.scenario);
    byId("legend").replaceChildren();
    for (const layer of this.layers) {
      const button = add(byId("legend"), "button", layer.name), hidden = this.hiddenLayers;
      paintSample(button.insertBefore(document.createElement("canvas"), button.firstChild), layer);
      button.setAttribute("aria-pressed", !hidden.has(layer.name));
      button.onclick = () => {
        if (!hidden.delete(layer.name)) hidden.add(layer.name);
        button.setAttribute("aria-pressed", !hidden.has(layer.name));
        this.moved();
      };
    }
    this.showDetails();
    this.moved();
  }

  // Brings a row of a table into sight, in its own scenario if it has one.
  reveal(selection, scenarioName) {
    const place = map.scenarios.findIndex(({ name }) => name === scenarioName);
    if (place >= 0) {
      byId("scenario").value = place;
      this.showScenario();
    }
    const runs = [...selection.assets.map(runOf), ...selection.nodes.map(pointOf)], [left, bottom, right, top] = boundsOf(runs);
    this.view.fit(runs, Math.max(4 * LEAST_IN_SIGHT, 1.3 * (right - left), 1.3 * (top - bottom)));
    this.pin(selection);
    byId("picture").scrollIntoView();
  }

  pin(selection) {
    [this.pinned, this.pointed] = [selection, null];
    this.showDetails();
  }

  tapped(pixel, isTouch) {
    this.pin(pick(this.shown, this.view, pixel, isTouch));
    const covered = byId("map").getBoundingClientRect().top + pixel[1] + 2 * FINGERS_REACH - byId("details").getBoundingClientRect().top;
    if (this.pinned && covered > 0 && getComputedStyle(byId("details")).position === "fixed") scrollBy(0, covered);
  }

  hovered(pixel) {
    this.pointed = pick(this.shown, this.view, pixel, false);
    byId("map").style.cursor = this.pointed ? "pointer" : "grab";
    if (this.pointed) byId("details").classList.toggle("right", pixel[0] < this.view.width / 2);
    this.showDetails();
  }

  left() {
    this.pointed = null;
    this.showDetails();
  }

  moved() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      const { view } = this, pen = penFor(byId("map"), view.width, view.height);
      pen.fillStyle = "#fff";
      pen.fillRect(0, 0, view.width, view.height);
      for (const layer of this.shown) paintLayer(pen, view, layer);
      if (map.isInMetres) paintScaleBar(pen, view);
      this.highlight();
      document.body.dataset.drawn = Math.round(performance.now());
    });
  }

  showDetails() {
    const selection = this.pointed ?? this.pinned, panel = byId("details"), body = panel.lastElementChild;
    panel.hidden = !selection;
    panel.classList.toggle("pinned", !this.pointed);
    body.replaceChildren();
    for (const [title, facts] of selection ? describe(selection, this.scenario) : []) {
      add(body, "h2", title);
      addFacts(add(body, "dl"), facts);
    }
    this.highlight();
  }

  // On a canvas of its own, so that pointing does not paint a large map again.
  highlight() {
    const { view } = this, pen = penFor(byId("highlight"), view.width, view.height), selection = this.pointed ?? this.pinned;
    if (!selection) return;
    const path = pathOf(selection.assets.filter(isEdge));
    paintLines(pen, view, { colour: "#ffd60099", strokes: [{ path, width: 14 }], dash: [] });
    paintLines(pen, view, { colour: "#1f2328", strokes: [{ path, width: 1.5 }], dash: [] });
    for (const point of [...selection.nodes.map(pointOf), ...selection.assets.filter((asset) => !isEdge(asset)).map(runOf)]) {
      paintMarker(pen, view.toPixel(...point), { colour: "#ffd60080", marker: "o", radius: 13 });
    }
  }
}
