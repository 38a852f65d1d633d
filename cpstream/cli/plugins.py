"""`cpstream plugins`."""

import typer


def plugins() -> None:
    """List the readers, segmenters, models and writers.

    Says what is wrong with any that cannot be used.
    """
    from cpstream.runtime import registry
    from cpstream.runtime.inventory import inventory

    listings = {kind: inventory(kind) for kind in registry.KINDS}
    every = [plugin for listing in listings.values() for plugin in listing]
    name_width = max(len(plugin.name) for plugin in every)
    package_width = max(len(plugin.package) for plugin in every)
    for kind, listing in listings.items():
        typer.echo(f"{kind} ({registry.group(kind)})")
        for plugin in listing:
            typer.echo(f"  {plugin.name:{name_width}}  {plugin.package:{package_width}}  {plugin.remark}".rstrip())
