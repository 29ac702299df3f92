-- The definitions of those tables, as statements for the reader of dumps.
, statements (stage, id, statement) as (
    select 0, c.oid, format('create collation %I (deterministic = %s)', collname, collisdeterministic::text)
    from pg_collation c where collnamespace <> 'pg_catalog'::regnamespace
    union all
    select 0, t.oid, format('create type %s as enum (%s)', format_type(t.oid, null),
        (select string_agg(quote_literal(enumlabel), ', ' order by enumsortorder) from pg_enum where enumtypid = t.oid))
    from pg_type t where typtype = 'e'
    union all
    select 0, t.oid, format('create type %s as ()', format_type(t.oid, null))
    from pg_type t where typtype = 'c' and t.oid in (select atttypid from pg_attribute union select typbasetype from pg_type)
    union all
    select 1, t.oid, format('create domain %s as %s %s %s', format_type(t.oid, null), format_type(typbasetype, typtypmod),
        case when typnotnull then 'not null' end,
        (select string_agg(pg_get_constraintdef(oid), ' ' order by oid) from pg_constraint where contypid = t.oid and contype = 'c'))
    from pg_type t join pg_namespace n on n.oid = typnamespace
    where typtype = 'd' and n.nspname <> 'information_schema'
    union all
    select 2, t.oid, format('create table %s (%s) %s %s', path,
        (select string_agg(concat_ws(' ', format('"%s"', replace(attname, '"', '""')), format_type(atttypid, atttypmod),
                    (select format('collate %s.%I', collnamespace::regnamespace, collname)
                     from pg_collation where oid = attcollation and collname <> 'default'),
                    case when attnotnull then 'not null' end,
                    case when attidentity = 'a' then 'generated always as identity' end,
                    (select format('generated always as (%s)', pg_get_expr(adbin, adrelid))
                     from pg_attrdef where adrelid = attrelid and adnum = attnum and attgenerated <> '')),
                ', ' order by attnum)
         from pg_attribute where attrelid = t.oid and attnum > 0 and not attisdropped),
        (select format('inherits (%s)', string_agg(parent.path, ', ' order by inhseqno))
         from pg_inherits join tables parent on parent.oid = inhparent where inhrelid = t.oid having count(*) > 0),
        'partition by ' || pg_get_partkeydef(t.oid))
    from tables t where not relispartition
    union all
    select 3, t.oid, format('create table %s partition of %s %s %s', t.path, inhparent::regclass,
        pg_get_expr(relpartbound, t.oid), 'partition by ' || pg_get_partkeydef(t.oid))
    from tables t join pg_inherits on inhrelid = t.oid where relispartition
    union all
    select 4, t.oid, format('alter table %s alter column %I set not null', path, attname)
    from tables t join pg_attribute on attrelid = t.oid where relispartition and attnum > 0 and attnotnull
    union all
    select 4, c.oid, format('alter table %s add constraint %I %s', path, conname, pg_get_constraintdef(c.oid))
    from pg_constraint c join tables t on t.oid = conrelid
    where contype in ('p', 'u', 'f', 'c', 'x') and conparentid = 0
    union all
    select 5, indexrelid, pg_get_indexdef(indexrelid)
    from pg_index join tables t on t.oid = indrelid
    where not exists (select from pg_constraint where conindid = indexrelid and contype in ('p', 'u', 'x'))
    union all
    select 6, g.oid, format('create trigger %I %s on %s', tgname, case when tgenabled in ('O', 'A') then concat_ws(' or ',
        case when tgtype & 4 > 0 then 'insert' end, case when tgtype & 8 > 0 then 'delete' end,
        case when tgtype & 16 > 0 then 'update' end) end, path)
    from pg_trigger g join tables t on t.oid = tgrelid where not tgisinternal
    union all
    select 6, r.oid, format('create rule %I as on %s to %s', rulename, case when ev_enabled in ('O', 'A') then
        case ev_type when '2' then 'update' when '3' then 'insert' when '4' then 'delete' end end, path)
    from pg_rewrite r join tables t on t.oid = ev_class
    union all
    select 6, oid, case relkind
        when 'v' then format('create view %s as %s', path, rtrim(pg_get_viewdef(oid), ';'))
        when 'm' then format('create materialized view %s', path)
        else format('create foreign table %s', path) end
    from relations where relkind in ('v', 'm', 'f') and not relispartition
    union all
    select 6, p.oid, 'create function passed' from pg_proc p
    where pronamespace in (select relnamespace from tables)
      and not exists (select from pg_depend where objid = p.oid and classid = 'pg_proc'::regclass and deptype = 'e')
)
select statement from statements order by stage, id
