# Turns R's arguments into the program's options. The package keeps no list of those: a command's
# --help says what each takes, so new commands and options work as they come.

# Such as c(genes = "A,B", labels = "FILE|COLUMN", force = "").
placeholders_of <- function(command) {
  help <- suppressWarnings(system(paste(command_line(c(command, "--help")), "2>&1"), intern = TRUE))
  found <- regmatches(help, regexec("^  (-[a-z], )?--([a-z0-9-]+) ?([^ ]*)", help))
  found <- found[lengths(found) > 0]
  stats::setNames(vapply(found, `[`, "", 4), vapply(found, `[`, "", 3))
}

option_name <- function(argument) gsub("_", "-", argument, fixed = TRUE)

as_path <- function(path) {
  if (!is.character(path) || length(path) != 1 || is.na(path) || !nzchar(path)) {
    fail("a store is given by its path, as llot_fit() returns it")
  }
  sub("^-", "./-", path.expand(path))
}

write_text <- function(lines, file) {
  stream <- file(file, "wb")
  on.exit(close(stream))
  writeLines(enc2utf8(lines), stream, useBytes = TRUE)
  file
}

as_fields <- function(values) {
  fields <- if (is.numeric(values)) {
    sprintf("%.17g", as.double(values))
  } else {
    paste0("\"", gsub("\"", "\"\"", as.character(values), fixed = TRUE), "\"")
  }
  ifelse(is.na(values), "", fields)
}

write_columns <- function(columns, file) {
  rows <- do.call(paste, c(unname(lapply(columns, as_fields)), sep = ","))
  write_text(c(paste(as_fields(names(columns)), collapse = ","), rows), file)
}

# The order of an object's cells need not be the store's, so values go by name or not at all.
write_values <- function(values, argument, file) {
  title <- "value"
  if (length(dim(values)) == 2) {
    if (ncol(values) != 1) fail(argument, " has ", ncol(values), " columns; give one")
    if (endsWith(argument, "values")) title <- c(colnames(values), title)[1]
    values <- stats::setNames(as.data.frame(values)[[1]], rownames(values))
  }
  if (is.null(names(values))) {
    fail(argument, " has no names to join by\n  give setNames(values, colnames(object))")
  }
  columns <- stats::setNames(list(names(values), values), c("name", title))
  paste0(write_columns(columns, file), ":", title)
}

is_word <- function(value) is.atomic(value) && is.null(dim(value)) && length(value) == 1

# An unknown option has the placeholder NA, and is passed on for the program to refuse.
as_single <- function(flag, value, placeholder) {
  if (!is.logical(value)) {
    text <- if (grepl("FILE|STORE|DIR", placeholder)) path.expand(paste(value)) else value
    return(paste0(flag, "=", text))
  }
  if (grepl("yes", placeholder)) return(paste0(flag, if (value) "=yes" else "=no"))
  if (value || is.na(placeholder)) flag
}

as_option <- function(argument, value, placeholder, folder) {
  name <- option_name(argument)
  if (length(value) == 0) fail(argument, " is empty")
  if (grepl("COLUMN", placeholder) && !is_word(value)) {
    file <- file.path(folder, paste0(name, ".csv"))
    return(paste0("--", name, "=", write_values(value, argument, file)))
  }
  if (anyNA(value)) fail(argument, " cannot be NA")
  if (grepl(",", placeholder)) return(as_list(name, value, folder))
  if (!is_word(value)) fail(argument, " takes one value")
  as_single(paste0("--", name), value, placeholder)
}

# A shell's command holds only some 100,000 bytes.
as_list <- function(name, items, folder) {
  text <- paste(items, collapse = ",")
  if (name != "genes" || (nchar(text, "bytes") < 5e4 && !any(grepl(",", items)))) {
    return(paste0("--", name, "=", text))
  }
  paste0("--genes-file=", write_columns(list(gene = items), file.path(folder, "genes.csv")))
}

as_arguments <- function(options, placeholders, folder) {
  if (length(options) > sum(nzchar(names(options)))) {
    fail("options need names, as in genes = c(\"Gad1\", \"Sst\")")
  }
  options <- Filter(Negate(is.null), options)
  unlist(use.names = FALSE, Map(
    as_option, names(options), options, placeholders[option_name(names(options))], folder
  ))
}
