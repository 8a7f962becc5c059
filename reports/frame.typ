// What every PDF has, whichever template it is made with.
#let data = json("data.json")
#let red = rgb("#b3261e")

#set document(
  title: if data.number == "" and not data.internal { "Draft " + lower(data.kind) } else { data.kind + " " + data.number },
  author: data.laboratory.name,
  keywords: data.keywords,
)
#pdf.attach("worksheet.toml", relationship: "source", mime-type: "application/toml",
  description: "The worksheet that gives these results")

#pdf.attach("result.json", relationship: "data", mime-type: "application/json",
  description: "The results that are printed here")

#set page(foreground: if data.missing.len() > 0 and (data.simulated or not data.internal) {
  let word = if data.simulated { "SIMULATED" } else { "DRAFT" }
  place(center + horizon, rotate(-50deg, text(92pt, fill: red.transparentize(88%), weight: "bold", word)))
  let listed = data.missing.slice(0, calc.min(data.missing.len(), 12)).join(", ")
  place(top, block(width: 100%, inset: (x: 20mm, top: 6mm), align(left, text(8.5pt, fill: red)[
    *DRAFT, not a certificate.* Missing: #listed#if data.missing.len() > 12 [, and more].
  ])))
})

#include "template.typ"
