// What every PDF has, whichever template it is made with.
#let data = json("data.json")
#let red = rgb("#b3261e")

#set document(
  title: (data.kind + " " + if data.number == "" { data.words.draft } else { data.number }).replace("\n", " "),
  author: data.laboratory.name,
  keywords: data.keywords,
)
#if data.is_attached {
  pdf.attach("worksheet.toml", relationship: "source", mime-type: "application/toml",
    description: "The worksheet that gives these results")
  pdf.attach("result.json", relationship: "data", mime-type: "application/json",
    description: "The results that are printed here")
}

#set page(foreground: if data.missing.len() > 0 and (data.simulated or not data.internal) {
  set text(font: data.fonts)
  place(center + horizon, rotate(-50deg, text(92pt, fill: red.transparentize(88%), weight: "bold", data.words.stamp)))
  place(top, block(width: 100%, inset: (x: 20mm, top: 6mm), align(left, text(8.5pt, fill: red, data.words.missing))))
})

#include "template.typ"
