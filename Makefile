BIN := .venv/bin
BUILD := $(BIN)/jupyter-book build . --warningiserror --nitpick --keep-going

page:
	QTHEORY_PAGE=$(PAGE) $(BUILD) --quiet --path-output _build/pages/$(PAGE)
	@echo "The page is at file://$(CURDIR)/_build/pages/$(PAGE)/_build/html/chapters/$(PAGE).html"
