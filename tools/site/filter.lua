-- Links, tables and equation numbers, for Quarto and for plain pandoc alike.

-- The scripts that the pandoc site's template names.
function Pandoc()
  if quarto then
    quarto.doc.add_html_dependency({ name = "fluidbridges", scripts = { "names.js", "fit.js" } })
  end
end

function Link(link)
  if not link.target:match("^%a+:") then
    link.target = link.target:gsub("%.ipynb$", ".html"):gsub("%.ipynb#", ".html#")
  end
  return link
end

-- A table takes the width that its content needs, and fit.js rearranges it if the page has less.
function Table(grid)
  for index, column in ipairs(grid.colspecs) do
    grid.colspecs[index] = { column[1] }
  end
  -- A cell that holds a sentence is not squeezed to one word a line.
  for _, body in ipairs(grid.bodies) do
    for _, row in ipairs(body.body) do
      for _, cell in ipairs(row.cells) do
        local spaces = 0
        cell.contents:walk({ Space = function() spaces = spaces + 1 end })
        if spaces > 3 then cell.classes:insert("sentence") end
      end
    end
  end
  return pandoc.Div(grid, { class = "table" })
end

-- MathML would drop an equation's number without a word. KaTeX may break a line at a wide space.
function Math(formula)
  local method = PANDOC_WRITER_OPTIONS.html_math_method
  if method == "mathml" then
    formula.text = formula.text:gsub("\\tag(%b{})", "\\qquad(\\text%1)")
  else
    formula.text = formula.text:gsub("(\\q?quad)%f[%A]", "%1\\allowbreak ")
  end
  return formula
end
