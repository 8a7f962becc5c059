#let data = json("data.json")
#set document(title: data.number)
#set page(width: 62mm, height: 29mm, margin: 2.5mm)
#set text(8pt, font: data.fonts, lang: data.lang, region: data.region)
#set par(leading: 3pt, spacing: 3pt)

// A long name is made narrower, so that a label never runs on to the next.
#let fitted(words) = layout(room => {
  let wide = measure(words).width
  if wide > room.width { scale(x: room.width / wide * 100%, reflow: true, box(width: wide + 1pt, words)) } else { words }
})

#for (n, label) in data.labels.enumerate() {
  if n > 0 { pagebreak() }
  fitted(text(7pt, data.laboratory))
  line(length: 100%, stroke: 0.4pt)
  grid(columns: (1fr, 17mm), column-gutter: 1mm, {
    fitted(text(10pt, weight: "bold", label.item))
    fitted(data.number)
    fitted(data.done)
    fitted(strong(label.due))
  }, image(label.code, width: 100%, alt: "QR code"))
}
