create table customer (code text collate nocase primary key);
create table orders (id integer primary key, customer text references customer, mail text check (instr(mail, '@') > 1));
pragma ignore_check_constraints = on;
insert into customer values ('alder'), ('birch');
insert into orders values (1, 'ALDER', 'a@x'), (2, 'brich', 'b@x'), (3, 'zzz', 'none');
