// Fills the page.
addFacts(byId("headline"), headline);
if (doubts.length) {
  const [summary, list] = byId("doubts").children;
  summary.textContent = `${doubts.length} ${doubts.length > 1 ? "doubts" : "doubt"} about the input, which may change the plan`;
  for (const doubt of doubts) add(list, "li", doubt);
  byId("doubts").hidden = false;
}
const planMap = map && new PlanMap();
new Tables(planMap);
