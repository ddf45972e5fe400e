"use strict";

const all = (selector) => [...document.querySelectorAll(selector)];

// A link may point into something that is folded.
function reveal(id) {
  const target = document.getElementById(id);
  if (!target) return;
  for (let fold = target.closest("details"); fold; fold = fold.parentElement.closest("details")) {
    fold.open = true;
  }
  target.hidden = false;
  if (target.closest(".long")) target.scrollIntoView({ block: "center", inline: "start" });
}

function expandTree(which) {
  for (const fold of all(".tree details")) {
    fold.open = which === "all" || (which === "failing" && fold.classList.contains("fails"));
  }
}

function filterTests(query) {
  const wanted = query.trim().toLowerCase();
  for (const row of all(".tests tbody tr")) {
    const text = [...row.cells].map((cell) => cell.textContent).join(" ");
    row.hidden = !text.toLowerCase().includes(wanted);
  }
}

async function copyCommand(button) {
  const code = button.previousElementSibling;
  getSelection().selectAllChildren(code);
  try {
    await navigator.clipboard.writeText(code.textContent);
    button.textContent = "Copied";
    setTimeout(() => (button.textContent = "Copy"), 1500);
  } catch {
    // Without a clipboard, the command is at least selected.
  }
}

for (const control of all(".tools [hidden], .command [hidden]")) control.hidden = false;

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-expand]")) expandTree(target.dataset.expand);
  if (target.matches(".command button")) copyCommand(target);
  if (target.matches("a.place")) setTimeout(reveal, 0, target.hash.slice(1));
});
document.addEventListener("input", ({ target }) => filterTests(target.value));
addEventListener("hashchange", () => reveal(location.hash.slice(1)));
reveal(location.hash.slice(1));
