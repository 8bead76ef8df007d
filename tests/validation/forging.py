"""Changes to the JSON of an instance or of a result."""


def changed(*path, to):
    def forge(document):
        for key in path[:-1]:
            document = document[key]
        document[path[-1]] = to(document[path[-1]] if isinstance(document, list) else document.get(path[-1]))

    return forge
