create table note (id integer primary key, body text, parent integer references note);
create table log (id);
create virtual table search using fts5(body);
create trigger added after insert on note begin insert into search (rowid, body) values (new.id, new.body); end;
create trigger gone after delete on note begin delete from search where rowid = old.id; end;
create trigger logged after delete on note begin insert into log values (old.id); end;
insert into note values (1, 'hello there', 9), (2, 'hello again', null);
