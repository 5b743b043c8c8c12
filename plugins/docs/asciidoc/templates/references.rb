# Loaded into asciidoctor-pdf, which takes xref:chapter.asciidoc#id[] for a download though the chapter is included.
module Tsmk
  module References
    def convert
      path = type == :xref && attributes['path']
      if path && path.end_with?('.asciidoc') && document.catalog[:includes][path.delete_suffix('.asciidoc')]
        attributes.delete('path')
        attributes['refid'] = attributes['fragment']
        self.target = "##{attributes['fragment']}"
      end
      super
    end
  end
end

Asciidoctor::Inline.prepend(Tsmk::References)
