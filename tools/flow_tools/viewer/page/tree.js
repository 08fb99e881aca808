// Each behavior tree, with the state of every node.

import { byId, element, setText } from "./elements.js";
import { WHAT_IF, nodeOf, run } from "./run.js";

const panel = byId("tree");
let trees = [];

function outputPairs() {
  return run.outputsOf("TreeStructure").map((structure) =>
    [structure, run.outputsOf("TreeState").find((state) => nodeOf(state) === nodeOf(structure))]);
}

function buildTree(structure, state) {
  const nodes = run.messages.get(structure)?.fields.nodes;
  const [top, reason] = [element("ul"), element("p", { className: "bad" })];
  const lists = [];
  const rows = (nodes ?? []).map(([name, kind, parent, place]) => {
    const [status, changed] = [element("span", { className: "state" }), element("small", { className: "what-if" })];
    const words = [element("span", { className: "name" }, name || kind), element("small", {}, name && name !== kind ? kind : "")];
    const label = element("div", { title: `${name} ${kind}\n${place}` }, ...words, status, changed);
    const children = element("ul");
    (lists[parent] ?? top).append(element("li", {}, label, children));
    lists.push(children);
    return { label, status, changed };
  });
  const view = element("section", {}, element("h3", {}, nodeOf(structure)), reason, top);
  return { structure, state, nodes, rows, reason, view };
}

export const treePanel = {
  build() {
    trees = outputPairs().map((pair) => buildTree(...pair));
    panel.replaceChildren(...trees.map((tree) => tree.view));
  },
  wants: () => (panel.hidden ? [] : run.inEachVersion(outputPairs().flat().filter(Boolean))),
  update() {
    if (panel.hidden) return;
    if (trees.some((tree) => tree.nodes !== run.messages.get(tree.structure)?.fields.nodes)) this.build();
    for (const { structure, state, rows, reason } of trees) {
      const fields = run.messages.get(state)?.fields;
      const isSameTree = run.messages.get(WHAT_IF + structure)?.fields.nodes.length === rows.length;
      const others = isSameTree ? run.messages.get(WHAT_IF + state)?.fields.statuses : null;
      setText(reason, fields?.reason ?? "");
      rows.forEach(({ label, status, changed }, index) => {
        const now = fields?.statuses[index] ?? "idle";
        label.className = `tree-node ${now}`;
        setText(status, now === "idle" ? "" : now);
        setText(changed, others && others[index] !== now ? others[index] : "");
      });
    }
  },
};
