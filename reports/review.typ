// A report for the laboratory's own use: headings, sentences, tables and plots.
#let data = json("data.json")
#set document(title: data.title, author: data.laboratory)
#set text(10pt, font: data.fonts)
#set page(paper: "a4", margin: 20mm, footer: context {
  set text(8pt)
  [#data.laboratory #h(1fr) #data.title #h(1fr) #counter(page).display("1 / 1", both: true)]
})
#show heading: set block(above: 1.6em, below: 0.8em)

#text(18pt, weight: "bold", data.title)

#data.laboratory

#for part in data.parts {
  if part.kind == "heading" {
    heading(part.text)
  } else if part.kind == "text" {
    par(part.text)
  } else if part.kind == "pictures" {
    grid(columns: (1fr, 1fr), gutter: 4mm, ..part.files.map(file => image(file.name, alt: file.title)))
  } else {
    set text(9pt)
    table(
      columns: part.columns.len(),
      stroke: (x, y) => (bottom: if y == 0 { 0.6pt } else { 0.2pt + gray }),
      align: (x, y) => if part.numeric.at(x) { right } else { left },
      table.header(..part.columns.map(strong)),
      ..part.rows.flatten(),
    )
  }
}
