# Loaded into asciidoctor-pdf. It tells tsmk which files the PDF is made from, and decodes them as tsmk does.
require 'stringio'

module Tsmk
  PATHS = {}
  ENCODINGS = { "\xFF\xFE".b => 'UTF-16LE', "\xFE\xFF".b => 'UTF-16BE' }.freeze

  def self.note(path)
    PATHS[File.expand_path(path).b] = true if path.is_a?(String) || path.respond_to?(:to_path)
  end

  def self.decode(file)
    bytes = file.read.b
    encoding = ENCODINGS[bytes[0, 2]]
    encoding ||= 'UTF-16LE' if bytes.getbyte(1) == 0
    encoding ||= 'UTF-16BE' if bytes.getbyte(0) == 0
    text = bytes.force_encoding(encoding || 'UTF-8').encode('UTF-8').scrub
    decoded = StringIO.new(text.delete_prefix("\uFEFF").gsub(/\r\n?/, "\n"))
    file.define_singleton_method(:read) { decoded.read }
    file.define_singleton_method(:each_line) { |&block| decoded.each_line(&block) }
    file
  end

  module Reads
    %i[new read binread file? readable? exist?].each do |name|
      define_method(name) do |path, *rest, **options, &block|
        Tsmk.note(path)
        super(path, *rest, **options, &block)
      end
    end

    def open(path, *rest, **options, &block)
      Tsmk.note(path)
      return super unless block && rest.first == Asciidoctor::FILE_READ_MODE

      super(path, *rest, **options) { |file| block.call(Tsmk.decode(file)) }
    end
  end
end

File.singleton_class.prepend(Tsmk::Reads)

at_exit do
  foreign = [*Gem.path, *$LOAD_PATH, ENV.fetch('TMPDIR')].map { |folder| "#{folder}/".b }
  paths = Tsmk::PATHS.keys.reject { |path| path.start_with?(*foreign) }
  marked = paths.filter_map { |path| FileTest.file?(path) ? "files:#{path}" : ("absentFiles:#{path}" unless FileTest.exist?(path)) }
  File.binwrite(ENV.fetch('TSMK_READS'), marked.join("\0"))
end
