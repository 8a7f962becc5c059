#let data = json("data.json")
#set document(title: "Labels of certificate " + data.number)
#set page(width: 62mm, height: 29mm, margin: 2.5mm)
#set text(8pt, font: ("Libertinus Serif", "Noto Sans CJK JP"))
#set par(leading: 3.5pt, spacing: 3.5pt)

// A long name is made narrower, so that a label never runs on to the next.
#let fitted(words) = layout(room => {
  let wide = measure(words).width
  if wide > room.width { scale(x: room.width / wide * 100%, reflow: true, box(width: wide + 1pt, words)) } else { words }
})

#for (n, label) in data.labels.enumerate() {
  if n > 0 { pagebreak() }
  fitted(text(7pt, data.laboratory))
  line(length: 100%, stroke: 0.4pt)
  fitted(text(11pt, weight: "bold", label.item))
  fitted([Certificate #strong(data.number)])
  fitted([#if data.is_verification [Verified] else [Calibrated] #data.calibrated #if label.due != "" [#h(3mm) *#if data.is_verification [Until] else [Due] #label.due*]])
}
