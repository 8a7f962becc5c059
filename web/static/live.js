// Keeps the benches on the first page up to date. The pages work without it.
const panel = document.getElementById("benches");
let shown = null;

async function look() {
  try {
    const answer = await fetch("/benches", { redirect: "manual" });
    if (answer.type === "opaqueredirect") return location.reload();
    if (!answer.ok) throw new Error(answer.statusText);
    const markup = await answer.text();
    if (markup !== shown) panel.innerHTML = shown = markup;
  } catch {
    panel.textContent = shown = "The service does not answer, so the benches' state is not known.";
  }
  setTimeout(look, 3000);
}

setTimeout(look, 3000);
